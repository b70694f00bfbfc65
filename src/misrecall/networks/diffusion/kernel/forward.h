// Trees of ReLU nodes (eq. 6), on one step of one block of trials.
#pragma once
#include "layout.h"

namespace {

// Adds a group of leaves to their parent. Their activations never leave the registers.
template <int Leaves>
inline void add_leaves(const float* synapses, int64_t stride, const float* bias, const float* tree,
                       const Row* seen, int64_t columns, PatternRow& pattern, Row& parent) {
    for (int first = 0; first < VECS; first += TILE_VECS) {
        Vec drive[Leaves][TILE_VECS];
        for (int l = 0; l < Leaves; ++l)
            for (int v = 0; v < TILE_VECS; ++v) drive[l][v] = splat(bias[l]);
        int64_t c = 0;
        do {
            for (int l = 0; l < Leaves; ++l) {
                const Vec weight = splat(synapses[l * stride + c]);
                for (int v = 0; v < TILE_VECS; ++v)
                    drive[l][v] = fma(weight, seen[c].v[first + v], drive[l][v]);
            }
        } while (++c < columns);
        Vec sum[TILE_VECS];
        Ints open[TILE_VECS] = {};
        for (int v = 0; v < TILE_VECS; ++v) sum[v] = parent.v[first + v];
#pragma GCC unroll 16
        for (int l = 0; l < Leaves; ++l) {
            const Vec weight = splat(tree[l]);
#pragma GCC unroll 16
            for (int v = 0; v < TILE_VECS; ++v) {
                const Gate gate = positive(drive[l][v]);
                open[v] = mark(gate, open[v], FIRST_BIT << l);
                sum[v] = gated_fma(gate, drive[l][v], weight, sum[v]);
            }
        }
        for (int v = 0; v < TILE_VECS; ++v) {
            parent.v[first + v] = sum[v];
            store_bytes(pattern.of + (first + v) * LANES, open[v]);
        }
    }
}

// The ReLU. Returns a bit for each trial on which it is open.
inline uint64_t rectify(Row& drive) {
    uint64_t open = 0;
    for (int v = 0; v < VECS; ++v) {
        const Gate gate = positive(drive.v[v]);
        drive.v[v] = keep(gate, drive.v[v]);
        open |= lane_bits(gate) << (v * LANES);
    }
    return open;
}

// Every tree, from the leaves to the soma. `upper` has room for the nodes above the leaves'
// parents, and for the somas, which end up first in it.
__attribute__((noinline)) void climb_trees(const Problem& p, const Shape& s, const float* bias, const Row* seen,
                                           int64_t columns, PatternRow* patterns, uint64_t* gates, Row* upper) {
    const auto pass_on = [&](int64_t node, Row drive) {
        gates[node] = rectify(drive);
        if (node < p.neurons)
            upper[node] = drive;
        else
            add_scaled(upper[s.parent[node]], p.tree[node - p.neurons], drive);
    };
    for (int64_t node = 0; node < s.first_parent; ++node) upper[node] = filled(bias[node]);
    const float* leaf_tree = p.tree + s.inner - p.neurons;
    for (int64_t parent = 0; parent < s.parents; ++parent) {
        Row drive = filled(bias[s.first_parent + parent]);
        in_tiles<GROUP>(parent * s.fan, (parent + 1) * s.fan, [&](int64_t leaf, auto size) {
            add_leaves<size>(p.synapses + leaf * s.columns, s.columns, bias + s.inner + leaf, leaf_tree + leaf,
                             seen, columns, *patterns++, drive);
        });
        pass_on(s.first_parent + parent, drive);
    }
    for (int64_t node = s.first_parent - 1; node >= 0; --node) pass_on(node, upper[node]);
}

}  // namespace
