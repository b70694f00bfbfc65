// Sums over the open leaves of a group, at the cost of one table row a trial.
//
// Here the columns of z lie along the vector lanes, in slices of 16.
#pragma once
#include "layout.h"

namespace {

constexpr int SLICE = 16;

inline int64_t slices(int64_t columns) { return (columns + SLICE - 1) / SLICE; }

struct alignas(64) Slice {
    Vec v[SLICE / LANES];
    float& operator[](int64_t column) { return reinterpret_cast<float*>(v)[column]; }
    void operator+=(const Slice& other) {
        for (int i = 0; i < SLICE / LANES; ++i) v[i] += other.v[i];
    }
    void add(float scale, const Slice& other) {
        for (int i = 0; i < SLICE / LANES; ++i) v[i] = fma(splat(scale), other.v[i], v[i]);
    }
};

// One value for each pattern of gates.
template <class Value>
struct ByPattern {
    Value rows[PATTERNS];

    Value& operator[](size_t pattern) {
        return *reinterpret_cast<Value*>(reinterpret_cast<char*>(rows) + pattern * (sizeof(Value) / FIRST_BIT));
    }
    // Given the sums for all patterns of the leaves before `leaf`, adds those with it open.
    void extend(int leaf, const Value& value) {
        for (int without = 0; without < 1 << leaf; ++without) (rows[without + (1 << leaf)] = value) += rows[without];
    }
    // The sum over the patterns with the last `leaf` open. The table is left with one leaf fewer.
    Value retract(int leaf) {
        Value sum{};
        for (int without = 0; without < 1 << leaf; ++without) {
            sum += rows[without + (1 << leaf)];
            rows[without] += rows[without + (1 << leaf)];
        }
        return sum;
    }
};

// A lane for each leaf of a group, and then one for their parent.
typedef float Family __attribute__((vector_size(32)));

// Calls `visit` with the index of each bit that is set.
template <class Visit>
inline void each_trial(uint64_t trials, const Visit& visit) {
    for (; trials; trials &= trials - 1) visit(size_t(__builtin_ctzll(trials)));
}

}  // namespace
