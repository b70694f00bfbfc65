// Trees of softplus nodes. They have no gates to exploit, so the backward pass climbs each tree
// again, which is cheaper than storing it, and then takes two dense products.
#pragma once
#include "patterns.h"
#include "time_loop.h"

namespace {

typedef int32_t Bits __attribute__((vector_size(sizeof(Vec))));

template <int Terms>
inline Vec polynomial(Vec x, const float (&highest_first)[Terms]) {
    Vec sum = splat(highest_first[0]);
    for (int i = 1; i < Terms; ++i) sum = fma(sum, x, splat(highest_first[i]));
    return sum;
}

// exp(-|x|), as 2^n times a Chebyshev fit of 2^f on |f| <= 1/2.
inline Vec decay(Vec x) {
    // Adding 1.5 * 2^23 rounds to a whole number. The floor keeps products clear of slow denormals.
    const Vec round = splat(12582912.0f), floor = splat(-40.0f);
    Vec power = Vec(Bits(x) | INT32_MIN) * splat(1.44269504f);
    power = power > floor ? power : floor;
    const Vec whole = power + round;
    const Vec rest = polynomial(power - (whole - round),
                                {0.00133908634f, 0.00967603192f, 0.0555035711f, 0.240221075f, 0.693147188f, 1.00000008f});
    return Vec(Bits(rest) + (Bits(whole) << 23));
}

// softplus(x) = relu(x) + log(1 + e), with e = exp(-|x|) and a Chebyshev fit of log(1 + e) / e.
template <bool WithSlope>
inline void soften(Row& drive, Row* slope) {
    for (int v = 0; v < VECS; ++v) {
        const Vec x = drive.v[v], e = decay(x);
        const Vec ratio = polynomial(e, {-0.00837115255f, 0.0434938998f, -0.106850029f, 0.176874767f,
                                         -0.244747742f, 0.332719284f, -0.499971745f, 0.999999781f});
        drive.v[v] = fma(e, ratio, keep(positive(x), x));
        if (WithSlope) slope->v[v] = (x > Vec{} ? splat(1) : e) / (splat(1) + e);
    }
}

inline float total(const Row& row) {
    Vec sum = row.v[0];
    for (int v = 1; v < VECS; ++v) sum += row.v[v];
    float lanes[LANES];
    std::memcpy(lanes, &sum, sizeof sum);
    for (int half = LANES / 2; half; half /= 2)
        for (int lane = 0; lane < half; ++lane) lanes[lane] += lanes[lane + half];
    return lanes[0];
}

inline Row times(Row a, const Row& b) {
    for (int v = 0; v < VECS; ++v) a.v[v] *= b.v[v];
    return a;
}

// out[o] += the sum over i of weights[o * out_stride + i * in_stride] * in[i], for Outputs rows.
template <int Outputs>
inline void add_product(const float* weights, int64_t out_stride, int64_t in_stride, const Row* in, int64_t inputs,
                        Row* out) {
    for (int first = 0; first < VECS; first += TILE_VECS) {
        Vec sum[Outputs][TILE_VECS];
        for (int o = 0; o < Outputs; ++o)
            for (int v = 0; v < TILE_VECS; ++v) sum[o][v] = out[o].v[first + v];
        int64_t i = 0;
        do {
            for (int o = 0; o < Outputs; ++o) {
                const Vec weight = splat(weights[o * out_stride + i * in_stride]);
                for (int v = 0; v < TILE_VECS; ++v) sum[o][v] = fma(weight, in[i].v[first + v], sum[o][v]);
            }
        } while (++i < inputs);
        for (int o = 0; o < Outputs; ++o)
            for (int v = 0; v < TILE_VECS; ++v) out[o].v[first + v] = sum[o][v];
    }
}

// Works on one neuron's tree at a time, so that its nodes stay in the cache.
class SoftTrees {
  public:
    SoftTrees(const Problem& problem, const Shape& shape) : p(problem), s(shape), place{0} {
        for (int64_t layer = 0; layer <= p.layers; ++layer) place.push_back(place[layer] + width(layer));
        value.resize(place.back());
        slope.resize(place.back());
    }

    // The soma's output. WithSlope also keeps each node's derivative, for `descend`.
    template <bool WithSlope>
    const Row& climb(int64_t neuron, int64_t t, const Row* seen) {
        for (int64_t layer = p.layers; layer >= 0; --layer) {
            const int64_t first = node(neuron, layer), count = width(layer);
            Row* drive = &value[place[layer]];
            for (int64_t i = 0; i < count; ++i) drive[i] = filled(p.bias[t * s.nodes + first + i]);
            if (layer == p.layers) {
                const float* synapses = p.synapses + (first - s.inner) * s.columns;
                in_tiles<GROUP>(0, count, [&](int64_t i, auto size) {
                    add_product<size>(synapses + i * s.columns, s.columns, 1, seen, columns_at(p, t), drive + i);
                });
            } else {
                const int64_t fan = p.branching[layer];
                const float* tree = p.tree + node(neuron, layer + 1) - p.neurons;
                for (int64_t i = 0; i < count; ++i)
                    add_product<1>(tree + i * fan, 0, 1, &value[place[layer + 1] + i * fan], fan, drive + i);
            }
            for (int64_t i = 0; i < count; ++i) soften<WithSlope>(drive[i], &slope[place[layer] + i]);
        }
        return value[0];
    }

    // From the gradient at the rates after step t, that at the leaves' columns and at the weights.
    __attribute__((noinline)) void descend(int64_t t, const Row* seen, const Row* rates, Row* columns,
                                           const Gradients& out) {
        const int64_t used = columns_at(p, t), leaves = width(p.layers);
        std::fill_n(columns, used, Row{});
        by_trial.assign(slices(used) * BLOCK, Slice{});
        for (int64_t c = 0; c < used; ++c)
            for (int trial = 0; trial < BLOCK; ++trial) by_trial[c / SLICE * BLOCK + trial][c % SLICE] = seen[c][trial];

        for (int64_t neuron = 0; neuron < p.neurons; ++neuron) {
            climb<true>(neuron, t, seen);
            // Each slope becomes the gradient at its node's drive.
            slope[0] = times(slope[0], times(rates[neuron], filled(p.leak)));
            out.bias[t * s.nodes + neuron] += total(slope[0]);
            for (int64_t layer = 1; layer <= p.layers; ++layer)
                for (int64_t i = 0, count = width(layer), parent = place[layer - 1]; i < count; ++parent)
                    for (int64_t child = 0; child < p.branching[layer - 1]; ++child, ++i) {
                        const int64_t at = place[layer] + i, id = node(neuron, layer) + i;
                        out.tree[id - p.neurons] += total(times(slope[parent], value[at]));
                        slope[at] = times(slope[at], times(slope[parent], filled(p.tree[id - p.neurons])));
                        out.bias[t * s.nodes + id] += total(slope[at]);
                    }
            const Row* drives = &slope[place[p.layers]];
            const int64_t offset = neuron * leaves * s.columns;
            in_tiles<4>(0, used, [&](int64_t c, auto size) {
                add_product<size>(p.synapses + offset + c, 1, s.columns, drives, leaves, columns + c);
            });
            for (int64_t slice = 0; slice < slices(used); ++slice)
                in_tiles<10 * LANES / SLICE>(0, leaves, [&](int64_t leaf, auto size) {
                    add_synapses<size>(drives + leaf, slice, used, out.synapses + offset + leaf * s.columns);
                });
        }
    }

  private:
    int64_t width(int64_t layer) const { return (s.first[layer + 1] - s.first[layer]) / p.neurons; }
    int64_t node(int64_t neuron, int64_t layer) const { return s.first[layer] + neuron * width(layer); }

    template <int Leaves>
    inline void add_synapses(const Row* drives, int64_t slice, int64_t used, float* out) {
        Slice sums[Leaves] = {};
        for (int trial = 0; trial < BLOCK; ++trial)
            for (int l = 0; l < Leaves; ++l) sums[l].add(drives[l][trial], by_trial[slice * BLOCK + trial]);
        float totals[Leaves][SLICE];
        std::memcpy(totals, sums, sizeof totals);
        const int64_t count = std::min<int64_t>(SLICE, used - slice * SLICE);
        for (int l = 0; l < Leaves; ++l)
            for (int64_t c = 0; c < count; ++c) out[l * s.columns + slice * SLICE + c] += totals[l][c];
    }

    const Problem& p;
    const Shape& s;
    std::vector<int64_t> place;     // where each layer starts in the two below
    std::vector<Row> value, slope;  // of one tree's nodes
    std::vector<Slice> by_trial;    // [slice, trial], z
};

}  // namespace
