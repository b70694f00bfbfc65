// The time loop on AVX-512: 16 trials a vector, 32 registers, and mask registers for the gates.
#include <immintrin.h>

#include <cstdint>

namespace {

using Vec = __m512;
using Gate = __mmask16;

constexpr int LANES = 16;
constexpr int FORWARD_LEAVES = 5, FORWARD_VECS = 4;
constexpr int STATE_COLUMNS = 8, STATE_VECS = 2;
constexpr int WEIGHT_LEAVES = 5, WEIGHT_COLUMNS = 4;

inline Vec splat(float x) { return _mm512_set1_ps(x); }
inline Vec fma(Vec a, Vec b, Vec c) { return _mm512_fmadd_ps(a, b, c); }
inline Gate positive(Vec a) { return _mm512_cmp_ps_mask(a, Vec{}, _CMP_NLE_UQ); }
inline Vec keep(Gate gate, Vec a) { return _mm512_maskz_mov_ps(gate, a); }
inline Vec gated_fma(Gate gate, Vec a, Vec b, Vec c) { return _mm512_mask3_fmadd_ps(a, b, c, gate); }
inline Vec gated_add(Gate gate, Vec a, Vec c) { return _mm512_mask_add_ps(c, gate, c, a); }
inline Vec relu_fma(Gate gate, Vec a, Vec b, Vec c) { return gated_fma(gate, a, b, c); }

inline Vec add_pairs(Vec a, Vec b) {
    const __m512i even = _mm512_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30);
    const __m512i odd = _mm512_setr_epi32(1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31);
    return _mm512_permutex2var_ps(a, even, b) + _mm512_permutex2var_ps(a, odd, b);
}

}  // namespace

#include "interface.h"
