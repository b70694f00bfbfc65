// The time loop on any CPU, in the 4-lane vectors that GCC and Clang map to SSE2 or NEON.
#include <cstdint>
#include <cstring>

#include "gate_table.h"

namespace {

typedef float Vec __attribute__((vector_size(16), may_alias));
typedef int32_t Bits __attribute__((vector_size(16), may_alias));
using Gate = uint8_t;

constexpr int LANES = 4;
constexpr int FORWARD_LEAVES = 5, FORWARD_VECS = 2;
constexpr int STATE_COLUMNS = 4, STATE_VECS = 2;
constexpr int WEIGHT_LEAVES = 5, WEIGHT_COLUMNS = 2;
constexpr GateTable<LANES> GATES;

inline Vec splat(float x) { return Vec{x, x, x, x}; }
inline Vec fma(Vec a, Vec b, Vec c) { return a * b + c; }
inline Gate positive(Vec a) {
    const Bits bits = ~(a <= Vec{}) & Bits{1, 2, 4, 8};
    return bits[0] | bits[1] | bits[2] | bits[3];
}
inline Vec keep(Gate gate, Vec a) { return Vec(Bits(a) & *reinterpret_cast<const Bits*>(GATES.lanes[gate])); }
inline Vec gated_fma(Gate gate, Vec a, Vec b, Vec c) { return fma(keep(gate, a), b, c); }
inline Vec gated_add(Gate gate, Vec a, Vec c) { return keep(gate, a) + c; }
inline Vec relu_fma(Gate, Vec a, Vec b, Vec c) { return fma(Vec(Bits(a) & ~(a <= Vec{})), b, c); }
inline Vec add_pairs(Vec a, Vec b) { return Vec{a[0], a[2], b[0], b[2]} + Vec{a[1], a[3], b[1], b[3]}; }

}  // namespace

#include "interface.h"

// This library loads on every CPU, so it is the one that says whether the others may.
extern "C" int misrecall_cpu_runs(const char* variant) {
#if defined(__x86_64__)
    if (!std::strcmp(variant, "avx512")) return __builtin_cpu_supports("avx512f");
    if (!std::strcmp(variant, "avx2")) return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#endif
    return !std::strcmp(variant, "portable");
}
