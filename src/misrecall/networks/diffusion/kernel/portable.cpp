// The time loop on any CPU, in the 4-lane vectors of GCC and Clang. 64-bit Arm gets NEON's own
// instructions where one does the work of several, and tiles that fill its 32 registers.
#include <cstdint>
#include <cstring>
#if defined(__aarch64__)
#include <arm_neon.h>
#endif

namespace {

typedef float Vec __attribute__((vector_size(16), may_alias));
typedef int32_t Ints __attribute__((vector_size(16)));
using Gate = Ints;

constexpr int LANES = 4;

inline Vec splat(float x) { return Vec{x, x, x, x}; }
inline void store_far(Vec* to, Vec a) { *to = a; }
inline Gate positive(Vec a) { return ~(a <= Vec{}); }
inline Vec keep(Gate gate, Vec a) { return Vec(gate & Ints(a)); }
inline Ints mark(Gate gate, Ints marks, int bit) { return marks | (gate & bit); }

#if defined(__aarch64__)
constexpr int TILE_VECS = 4;

inline Vec fma(Vec a, Vec b, Vec c) { return vfmaq_f32(c, a, b); }
inline Vec rectified(Vec a) { return vmaxq_f32(a, Vec{}); }
inline void store_bytes(uint8_t* out, Ints marks) {
    const int16x4_t words = vmovn_s32(marks);
    const int8x8_t bytes = vmovn_s16(vcombine_s16(words, words));
    std::memcpy(out, &bytes, LANES);
}
inline uint64_t lane_bits(Gate gate) { return vaddvq_s32(gate & Ints{1, 2, 4, 8}); }
#else
constexpr int TILE_VECS = 2;

inline Vec fma(Vec a, Vec b, Vec c) { return a * b + c; }
inline Vec rectified(Vec a) { return keep(positive(a), a); }
inline void store_bytes(uint8_t* out, Ints marks) {
    for (int lane = 0; lane < LANES; ++lane) out[lane] = marks[lane];
}
inline uint64_t lane_bits(Gate gate) {
    const Ints bits = gate & Ints{1, 2, 4, 8};
    return bits[0] | bits[1] | bits[2] | bits[3];
}
#endif

inline Vec gated_fma(Gate gate, Vec a, Vec b, Vec c) { return fma(keep(gate, a), b, c); }

}  // namespace

#include "interface.h"

// This library loads on every CPU, so it is the one that says whether the others may.
extern "C" int misrecall_cpu_runs(const char* variant) {
#if defined(__x86_64__)
    const bool modern = __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi");
    if (!std::strcmp(variant, "avx512")) return modern && __builtin_cpu_supports("avx512f");
    if (!std::strcmp(variant, "avx2")) return modern && __builtin_cpu_supports("avx2");
#endif
    return !std::strcmp(variant, "portable");
}
