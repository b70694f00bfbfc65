// The time loop on AVX-512: 16 trials a vector, 32 registers, and mask registers for the gates.
#include <immintrin.h>

#include <cstdint>

namespace {

using Vec = __m512;
using Gate = __mmask16;
using Ints = __m512i;

constexpr int LANES = 16, TILE_VECS = 4;

inline Vec splat(float x) { return _mm512_set1_ps(x); }
inline Vec fma(Vec a, Vec b, Vec c) { return _mm512_fmadd_ps(a, b, c); }
inline void store_far(Vec* to, Vec a) { _mm512_stream_ps(reinterpret_cast<float*>(to), a); }
inline Gate positive(Vec a) { return _mm512_cmp_ps_mask(a, Vec{}, _CMP_NLE_UQ); }
inline Vec keep(Gate gate, Vec a) { return _mm512_maskz_mov_ps(gate, a); }
inline Vec rectified(Vec a) { return _mm512_maskz_max_ps(0xffff, Vec{}, a); }
inline Vec gated_fma(Gate gate, Vec a, Vec b, Vec c) { return _mm512_mask3_fmadd_ps(a, b, c, gate); }
inline Ints mark(Gate gate, Ints marks, int bit) {
    return _mm512_mask_or_epi32(marks, gate, marks, _mm512_set1_epi32(bit));
}
inline void store_bytes(uint8_t* out, Ints marks) {
    _mm_storeu_si128(reinterpret_cast<__m128i*>(out), _mm512_maskz_cvtepi32_epi8(0xffff, marks));
}
inline uint64_t lane_bits(Gate gate) { return gate; }

}  // namespace

#include "interface.h"
