// Trees of softplus nodes (eq. 6), on one step of one block of trials.
#pragma once
#include "softplus.h"
#include "time_loop.h"

namespace {

// out[o] = start(o) + the sum over i of weights[i * stride + o] * in[i], for Outputs rows.
template <int Outputs, class Start>
inline void product(const float* weights, int64_t stride, const Row* in, int64_t inputs, Row* out,
                    const Start& start) {
    for (int first = 0; first < VECS; first += TILE_VECS) {
        Vec sum[Outputs][TILE_VECS];
        for (int o = 0; o < Outputs; ++o)
            for (int v = 0; v < TILE_VECS; ++v) sum[o][v] = start(o, first + v);
        int64_t i = 0;
        do {
            for (int o = 0; o < Outputs; ++o) {
                const Vec weight = splat(weights[i * stride + o]);
                for (int v = 0; v < TILE_VECS; ++v) sum[o][v] = fma(weight, in[i].v[first + v], sum[o][v]);
            }
        } while (++i < inputs);
#pragma GCC unroll 16
        for (int o = 0; o < Outputs; ++o)
#pragma GCC unroll 16
            for (int v = 0; v < TILE_VECS; ++v) out[o].v[first + v] = sum[o][v];
    }
}

// A display stays the same for several steps, so its product with the synapses can be taken once and
// held. That takes a row for each leaf, which is only worth it if the inputs outnumber the rates.
inline bool worth_holding(const Problem& p) { return p.inputs > p.neurons; }
inline bool holds_display(const Problem& p, int64_t t) { return worth_holding(p) && p.shown[t] >= 0; }
inline bool onset(const Problem& p, int64_t t) { return t == 0 || p.shown[t - 1] != p.shown[t]; }
inline bool last_shown(const Problem& p, int64_t t) { return t + 1 == p.steps || onset(p, t + 1); }

class SoftForward {
  public:
    SoftForward(const Problem& problem, const Shape& shape)
        : p(problem), s(shape), synapses(s.leaves * s.columns), drives(s.inner), leaves(s.fan),
          points(*std::max_element(p.branching, p.branching + p.layers)), held(worth_holding(p) ? s.leaves : 0) {
        float* next = synapses.data();
        for (int64_t first = 0; first < s.leaves; first += s.fan)
            for (int64_t c = 0; c < s.columns; ++c)
                for (int64_t leaf = first; leaf < first + s.fan; ++leaf)
                    *next++ = LOG2_E * p.synapses[leaf * s.columns + c];
    }

    // Call it before climbing the first of a display's steps.
    __attribute__((noinline)) void hold(int64_t t, const Row* seen) {
        if (!holds_display(p, t)) return;
        for (int64_t parent = 0; parent < s.parents; ++parent)
            in_tiles<GROUP>(0, s.fan, [&](int64_t leaf, auto size) {
                product<size>(&synapses[(parent * s.columns + p.neurons) * s.fan + leaf], s.fan, seen + p.neurons,
                              p.inputs, &held[parent * s.fan + leaf], [](int, int) { return Vec{}; });
            });
    }

    // The somas' outputs. If Keep, every node's value in bits goes to `values`.
    template <bool Keep>
    __attribute__((noinline)) const Row* climb(int64_t t, const Row* seen, Row* values) {
        const float* bias = p.bias + t * s.nodes;
        const bool holds = holds_display(p, t);
        for (int64_t node = 0; node < s.inner; ++node) drives[node] = filled(LOG2_E * bias[node]);
        for (int64_t parent = 0; parent < s.parents; ++parent) {
            const int64_t first = s.inner + parent * s.fan;
            in_tiles<GROUP>(0, s.fan, [&](int64_t leaf, auto size) {
                const float* weights = &synapses[parent * s.columns * s.fan + leaf];
                const auto own = [&](int l, int) { return splat(LOG2_E * bias[first + leaf + l]); };
                if (holds)
                    product<size>(weights, s.fan, seen, p.neurons, &leaves[leaf],
                                  [&](int l, int v) { return own(l, v) + held[parent * s.fan + leaf + l].v[v]; });
                else
                    product<size>(weights, s.fan, seen, columns_at(p, t), &leaves[leaf], own);
            });
            add_children<Keep>(first, s.fan, leaves.data(), values);
        }
        for (int64_t layer = p.layers - 1; layer > 0; --layer)
            for (int64_t first = s.first[layer]; first < s.first[layer + 1]; first += p.branching[layer - 1])
                add_children<Keep>(first, p.branching[layer - 1], &drives[first], values);
        for (int64_t soma = 0; soma < p.neurons; ++soma) {
            Row& own = drives[soma];
            for (int v = 0; v < VECS; v += ABREAST) {
                series_point(own.v + v, points[0].v + v);
                soften(own.v + v, points[0].v + v, own.v + v);
            }
            if (Keep) values[soma] = own;
            for (Vec& v : own.v) v *= splat(LN_2);
        }
        return drives.data();
    }

  private:
    // Adds the values of `count` siblings, from node `first` on, to their parent's drive.
    template <bool Keep>
    inline void add_children(int64_t first, int64_t count, const Row* children, Row* values) {
        Vec* parent = drives[s.parent[first]].v;
        const float* tree = p.tree + first - p.neurons;
        Row* point = points.data();
        for (int64_t child = 0; child < count; ++child)
            for (int at = 0; at < VECS; at += ABREAST) series_point(children[child].v + at, point[child].v + at);
        for (int at = 0; at < VECS; at += ABREAST) {
            Vec sum[ABREAST], value[ABREAST];
            for (int v = 0; v < ABREAST; ++v) sum[v] = parent[at + v];
            for (int64_t child = 0; child < count; ++child) {
                soften(children[child].v + at, point[child].v + at, value);
                const Vec weight = splat(tree[child]);
                for (int v = 0; v < ABREAST; ++v) {
                    if (Keep) store_far(&values[first + child].v[at + v], value[v]);
                    sum[v] = fma(weight, value[v], sum[v]);
                }
            }
            for (int v = 0; v < ABREAST; ++v) parent[at + v] = sum[v];
        }
    }

    const Problem& p;
    const Shape& s;
    std::vector<float> synapses;      // [parent, column, its leaf], in bits
    std::vector<Row> drives, leaves;  // of the inner nodes, and of one parent's leaves
    std::vector<Row> points;          // s of one parent's children
    std::vector<Row> held;            // [leaf], the display's part of its drive
};

}  // namespace
