// The softplus and its slope, on a few vectors at a time.
//
// Drives and values are in bits: y = x log2(e) gives h = log2(1 + 2^y) = softplus(x) log2(e). A
// parent's drive is a weighted sum of such values, so only the biases and the synapses need scaling.
#pragma once
#include "layout.h"

namespace {

constexpr float LOG2_E = 1.44269504f, LN_2 = 0.693147181f;

// Each formula is a long chain of steps. Taking them on several vectors in turn hides their latency.
constexpr int ABREAST = 4;
#define EACH _Pragma("GCC unroll 4") for (int v = 0; v < ABREAST; ++v)

typedef int32_t Bits __attribute__((vector_size(sizeof(Vec))));

// Splits a >= 0 into n + f, with n whole and |f| <= 1/2.
struct Split {
    Vec fraction;
    Bits exponent;  // adding it to a float's bits divides that by 2^n

    Split() = default;
    explicit Split(Bits a) {
        // Adding 1.5 * 2^23 rounds to a whole number. The cap keeps products clear of slow denormals.
        const Vec round = splat(12582912.0f);
        const Bits cap = Bits(splat(40.0f));
        const Vec capped = Vec(a < cap ? a : cap), whole = round - capped;
        fraction = capped + (whole - round);
        exponent = Bits(whole) << 23;
    }
};

// h = max(y, 0) + log2(1 + e), with e = 2^-|y|, to 1e-6 of itself. 2^-f is fitted as a ratio of
// quadratics, and the logarithm as an odd series in s = e / (2 + e), so one division serves both.
// This is the first half, which gives s. A CPU overlaps short chains better than one long one.
inline void series_point(const Vec* drive, Vec* s) {
    Split a[ABREAST];
    Vec even[ABREAST], above[ABREAST];
    EACH a[v] = Split(Bits(drive[v]) & INT32_MAX);
    EACH even[v] = fma(a[v].fraction, a[v].fraction, splat(25.0391838f));
    EACH above[v] = Vec(Bits(fma(a[v].fraction, splat(-8.67786539f), even[v])) + a[v].exponent);
    EACH s[v] = above[v] / fma(fma(a[v].fraction, splat(8.67786539f), even[v]), splat(2), above[v]);
}

// The second half, which gives h.
inline void soften(const Vec* drive, const Vec* s, Vec* value) {
    Vec square[ABREAST], series[ABREAST];
    EACH square[v] = s[v] * s[v];
    EACH series[v] = fma(square[v], splat(0.493781923f), splat(0.571154602f));
    EACH series[v] = fma(square[v], series[v], splat(0.961931406f));
    EACH series[v] = fma(square[v], series[v], splat(2.88538961f));
    EACH value[v] = fma(s[v], series[v], rectified(drive[v]));
}

// out = gradient * slope. The slope follows from the value alone, as 1 - 2^-h, here to 3e-6.
inline void through_slope(const Vec* value, const Vec* gradient, Vec* out) {
    Split h[ABREAST];
    Vec power[ABREAST];
    EACH h[v] = Split(Bits(value[v]));
    EACH power[v] = fma(h[v].fraction, splat(0.00958287539f), splat(-0.0559064825f));
    EACH power[v] = fma(h[v].fraction, power[v], splat(0.240240986f));
    EACH power[v] = fma(h[v].fraction, power[v], splat(-0.693124187f));
    EACH power[v] = fma(h[v].fraction, power[v], splat(1));
    EACH out[v] = fma(-gradient[v], Vec(Bits(power[v]) + h[v].exponent), gradient[v]);
}

#undef EACH

}  // namespace
