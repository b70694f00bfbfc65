// Backpropagation through trees of softplus nodes, from their values alone.
//
// Let q be the gradient at a node's parent's drive, times the node's slope, and w its weight onto
// that parent. With sums over trials and steps,
//     db(t) = w sum of q        dw = sum of the parent's gradient times the node's value
//     dW    = w sum of q z      dz = sum over leaves of q w W
// There are no gates to exploit, so dW and dz are dense products. w is applied outside them.
#pragma once
#include "soft_forward.h"

namespace {

inline float total(Vec sum) {
    typedef float Quad __attribute__((vector_size(16)));
    Quad parts[LANES / 4];
    std::memcpy(parts, &sum, sizeof sum);
    for (int i = 1; i < LANES / 4; ++i) parts[0] += parts[i];
    return (parts[0][0] + parts[0][2]) + (parts[0][1] + parts[0][3]);
}

class SoftBackward {
  public:
    SoftBackward(const Problem& problem, const Shape& shape, const Gradients& gradients)
        : p(problem), s(shape), out(gradients), vectors((s.columns + LANES - 1) / LANES),
          weighted(s.leaves * s.columns), inner(s.inner), leaves(CHUNK),
          held(worth_holding(p) ? s.leaves : 0), by_trial(vectors * BLOCK), tree_sums(s.nodes),
          synapse_sums(vectors * s.leaves) {
        for (int64_t leaf = 0; leaf < s.leaves; ++leaf)
            for (int64_t c = 0; c < s.columns; ++c)
                weighted[leaf * s.columns + c] = weight(s.inner + leaf) * p.synapses[leaf * s.columns + c];
    }

    // From the gradient at the rates after step t, that at the leaves' columns and at the weights.
    __attribute__((noinline)) void descend(int64_t t, const Row* seen, const Row* values, const Row* rates,
                                           Row* columns) {
        const bool holds = holds_display(p, t);
        const int64_t used = holds ? p.neurons : columns_at(p, t);
        std::fill_n(columns, columns_at(p, t), Row{});
        transpose(seen, 0, used);

        float* bias = out.bias + t * s.nodes;
        for (int64_t node = 0; node < s.inner; ++node) {
            const bool soma = node < p.neurons;
            const float w = soma ? p.leak : weight(node);
            const Row& above = soma ? rates[node] : inner[s.parent[node]];
            bias[node] += w * total(through_node(node, values, above, inner[node]));
            for (Vec& v : inner[node].v) v *= splat(w);
        }
        for (int64_t first = 0; first < s.leaves; first += CHUNK) {
            const int64_t count = std::min<int64_t>(CHUNK, s.leaves - first);
            Vec sums[CHUNK];  // adding across lanes is slow, and would hold up the slopes
            for (int64_t l = 0, node = s.inner + first; l < count; ++l, ++node)
                sums[l] = through_node(node, values, inner[s.parent[node]], leaves[l]);
            for (int64_t l = 0, node = s.inner + first; l < count; ++l, ++node)
                bias[node] += weight(node) * total(sums[l]);
            through_synapses(leaves.data(), first, count, 0, used, columns, values + s.inner + first + count);
            for (int64_t l = 0; holds && l < count; ++l) {
                if (last_shown(p, t))
                    held[first + l] = leaves[l];
                else
                    add_scaled(held[first + l], 1, leaves[l]);
            }
        }
        if (!holds || !onset(p, t)) return;
        transpose(seen, p.neurons, s.columns);
        for (int64_t first = 0; first < s.leaves; first += CHUNK) {
            const int64_t count = std::min<int64_t>(CHUNK, s.leaves - first);
            through_synapses(&held[first], first, count, p.neurons, s.columns, columns, &held[first] + count);
        }
    }

    void finish() {
        for (int64_t node = p.neurons; node < s.nodes; ++node)
            out.tree[node - p.neurons] = LN_2 * total(tree_sums[node].v);
        for (int64_t leaf = 0; leaf < s.leaves; ++leaf)
            for (int64_t c = 0; c < s.columns; ++c)
                out.synapses[leaf * s.columns + c] =
                    weight(s.inner + leaf) * synapse_sums[c / LANES * s.leaves + leaf].v[c % LANES];
    }

  private:
    // So many leaves' q stay in the first cache. So many columns fill the registers.
    static constexpr int CHUNK = 40, COLUMNS = LANES == 16 ? 4 : 6;

    struct Lanes {
        Vec v;
    };

    float weight(int64_t node) const { return p.tree[node - p.neurons]; }

    // Sets a node's q, adds to its dw, and returns the sum of q, lane by lane.
    inline Vec through_node(int64_t node, const Row* values, const Row& parent, Row& q) {
        Vec along = tree_sums[node].v, sum{};
        for (int at = 0; at < VECS; at += ABREAST) {
            const Vec *value = values[node].v + at, *above = parent.v + at;
            Vec own[ABREAST];
            through_slope(value, above, own);
            for (int v = 0; v < ABREAST; ++v) along = fma(above[v], value[v], along);
            for (int v = 0; v < ABREAST; ++v) q.v[at + v] = own[v];
            sum += (own[0] + own[1]) + (own[2] + own[3]);
        }
        tree_sums[node].v = along;
        return sum;
    }

    // Puts the columns [begin, end) of z into `by_trial`, and zero into the rest of their vectors.
    inline void transpose(const Row* seen, int64_t begin, int64_t end) {
        for (int64_t c = begin / LANES * LANES; c < end || c % LANES; ++c) {
            const Row column = begin <= c && c < end ? seen[c] : Row{};
            for (int trial = 0; trial < BLOCK; ++trial) by_trial[c / LANES * BLOCK + trial].v[c % LANES] = column[trial];
        }
    }

    // Adds to dz and dW in the columns [begin, end), from the q of `count` leaves.
    inline void through_synapses(const Row* q, int64_t first, int64_t count, int64_t begin, int64_t end,
                                 Row* columns, const Row* next) {
        in_tiles<COLUMNS>(begin, end, [&](int64_t c, auto size) {
            product<size>(&weighted[first * s.columns + c], s.columns, q, count, columns + c,
                          [&](int o, int v) { return columns[c + o].v[v]; });
        });
        in_tiles<2>(begin / LANES, (end + LANES - 1) / LANES, [&](int64_t vector, auto width) {
            in_tiles<10 / width>(0, count, [&](int64_t l, auto size) {
                add_synapses<size, width>(q + l, first + l, vector, next + l);
            });
        });
    }

    // Meanwhile fetches as many rows of the tape, from `next` on: memory is idle during a product.
    template <int Leaves, int Width>
    inline void add_synapses(const Row* q, int64_t leaf, int64_t vector, const Row* next) {
        Vec sum[Leaves][Width];
        Lanes* kept = &synapse_sums[vector * s.leaves + leaf];
        const Lanes* z = &by_trial[vector * BLOCK];
        for (int l = 0; l < Leaves; ++l)
            for (int w = 0; w < Width; ++w) sum[l][w] = Vec{};
        for (int trial = 0; trial < BLOCK; ++trial) {
            __builtin_prefetch(reinterpret_cast<const float*>(next) + trial * Leaves, 0, 2);
            for (int l = 0; l < Leaves; ++l) {
                const Vec own = splat(q[l][trial]);
                for (int w = 0; w < Width; ++w) sum[l][w] = fma(own, z[w * BLOCK + trial].v, sum[l][w]);
            }
        }
#pragma GCC unroll 16
        for (int l = 0; l < Leaves; ++l)
#pragma GCC unroll 16
            for (int w = 0; w < Width; ++w) kept[w * s.leaves + l].v += sum[l][w];
    }

    const Problem& p;
    const Shape& s;
    const Gradients& out;
    const int64_t vectors;            // that the columns fill
    std::vector<float> weighted;      // [leaf, column], w W
    std::vector<Row> inner, leaves;   // the gradient at each inner node's drive; q of a chunk of leaves
    std::vector<Row> held;            // [leaf], q summed over a display's steps
    std::vector<Lanes> by_trial;      // [vector of columns, trial], z
    std::vector<Lanes> tree_sums;     // [node], dw in bits, lane by lane
    std::vector<Lanes> synapse_sums;  // [vector of columns, leaf], dW / w
};

}  // namespace
