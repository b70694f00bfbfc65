// The time loop on AVX2 with FMA: 8 trials a vector and 16 registers.
#include <immintrin.h>

#include <cstdint>

#include "gate_table.h"

namespace {

using Vec = __m256;
using Gate = uint8_t;

constexpr int LANES = 8;
constexpr int FORWARD_LEAVES = 5, FORWARD_VECS = 2;
constexpr int STATE_COLUMNS = 4, STATE_VECS = 2;
constexpr int WEIGHT_LEAVES = 5, WEIGHT_COLUMNS = 2;
constexpr GateTable<LANES> GATES;

inline Vec splat(float x) { return _mm256_set1_ps(x); }
inline Vec fma(Vec a, Vec b, Vec c) { return _mm256_fmadd_ps(a, b, c); }
inline Gate positive(Vec a) { return _mm256_movemask_ps(_mm256_cmp_ps(a, Vec{}, _CMP_NLE_UQ)); }
inline Vec keep(Gate gate, Vec a) {
    return _mm256_and_ps(a, _mm256_load_ps(reinterpret_cast<const float*>(GATES.lanes[gate])));
}
inline Vec gated_fma(Gate gate, Vec a, Vec b, Vec c) { return fma(keep(gate, a), b, c); }
inline Vec gated_add(Gate gate, Vec a, Vec c) { return keep(gate, a) + c; }
inline Vec relu_fma(Gate, Vec a, Vec b, Vec c) { return fma(_mm256_max_ps(Vec{}, a), b, c); }

inline Vec add_pairs(Vec a, Vec b) {
    return _mm256_castpd_ps(_mm256_permute4x64_pd(_mm256_castps_pd(_mm256_hadd_ps(a, b)), 0xd8));
}

}  // namespace

#include "interface.h"
