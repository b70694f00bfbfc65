// The dynamics (eqs. 6 and 11) for one block of trials.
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

inline Row filled(float x) {
    Row row;
    for (Vec& v : row.v) v = splat(x);
    return row;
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

// Without `record`, the tape holds one step, which each step overwrites.
void forward_block(const Problem& p, const Shape& s, const Block& block, const Tape& tape, bool record,
                   float* rates_out, float* expected_out) {
    std::vector<Row> rates(p.neurons), upper(std::max(p.neurons, s.first_parent));
    for (int64_t n = 0; n < p.neurons; ++n) rates[n] = block.read(p.start, n);

    for (int64_t t = 0; t < p.steps; ++t) {
        const int64_t slot = record ? t : 0;
        Row* seen = tape.seen + slot * s.columns;

        if (t >= p.forced_from)
            for (int64_t o = 0; o < p.outputs; ++o)
                force(rates.data(), p.readout + o * p.neurons, p.neurons,
                      block.read(p.teacher, (t - p.forced_from) * p.outputs + o));
        std::copy(rates.begin(), rates.end(), seen);
        const int64_t inputs = p.shown[t] < 0 ? 0 : p.inputs;
        for (int64_t i = 0; i < inputs; ++i) seen[p.neurons + i] = block.read(p.sensory, p.shown[t] * p.inputs + i);

        climb_trees(p, s, p.bias + t * s.nodes, seen, p.neurons + inputs,
                    tape.patterns + slot * s.parents * s.groups, tape.gates + slot * s.inner, upper.data());

        for (int64_t n = 0; n < p.neurons; ++n) {
            rates[n] = Row{};
            add_scaled(rates[n], 1 - p.leak, seen[n]);
            add_scaled(rates[n], p.leak, upper[n]);
        }
        for (int64_t o = 0; o < p.outputs; ++o) {
            Row expected{};
            for (int64_t n = 0; n < p.neurons; ++n) add_scaled(expected, p.readout[o * p.neurons + n], rates[n]);
            block.write(expected_out, t * p.outputs + o, expected);
        }
        for (int64_t n = 0; n < p.neurons; ++n) {
            add_scaled(rates[n], 1, block.read(p.noise, t * p.neurons + n));
            block.write(rates_out, t * p.neurons + n, rates[n]);
        }
    }
}

}  // namespace
