// The time loop on AVX2 with FMA: 8 trials a vector and 16 registers.
#include <immintrin.h>

#include <cstdint>

namespace {

using Vec = __m256;
using Gate = __m256;
using Ints = __m256i;

constexpr int LANES = 8, TILE_VECS = 2;

inline Vec splat(float x) { return _mm256_set1_ps(x); }
inline Vec fma(Vec a, Vec b, Vec c) { return _mm256_fmadd_ps(a, b, c); }
inline void store_far(Vec* to, Vec a) { _mm256_stream_ps(reinterpret_cast<float*>(to), a); }
inline Gate positive(Vec a) { return _mm256_cmp_ps(a, Vec{}, _CMP_NLE_UQ); }
inline Vec keep(Gate gate, Vec a) { return _mm256_and_ps(gate, a); }
inline Vec rectified(Vec a) { return _mm256_max_ps(Vec{}, a); }
inline Vec gated_fma(Gate gate, Vec a, Vec b, Vec c) { return fma(keep(gate, a), b, c); }
inline Ints mark(Gate gate, Ints marks, int bit) {
    return marks | (_mm256_castps_si256(gate) & _mm256_set1_epi32(bit));
}
inline void store_bytes(uint8_t* out, Ints marks) {
    const __m128i words = _mm_packus_epi32(_mm256_castsi256_si128(marks), _mm256_extracti128_si256(marks, 1));
    _mm_storel_epi64(reinterpret_cast<__m128i*>(out), _mm_packus_epi16(words, words));
}
inline uint64_t lane_bits(Gate gate) { return _mm256_movemask_ps(gate); }

}  // namespace

#include "interface.h"
