// The dynamics (eqs. 6 and 11) for one block of trials.
#pragma once
#include "layout.h"

namespace {

// Adds some sibling leaves to their parent. Their activations never leave the registers.
template <int Leaves>
inline void add_leaves(const float* synapses, int64_t stride, const float* bias, const float* tree,
                       const Row* seen, int64_t columns, GateRow* gates, Row& parent) {
    for (int first = 0; first < VECS; first += FORWARD_VECS) {
        Vec drive[Leaves][FORWARD_VECS];
        for (int l = 0; l < Leaves; ++l)
            for (int v = 0; v < FORWARD_VECS; ++v) drive[l][v] = splat(bias[l]);
        int64_t c = 0;
        do {
            for (int l = 0; l < Leaves; ++l) {
                const Vec weight = splat(synapses[l * stride + c]);
                for (int v = 0; v < FORWARD_VECS; ++v)
                    drive[l][v] = fma(weight, seen[c].v[first + v], drive[l][v]);
            }
        } while (++c < columns);
        Vec sum[FORWARD_VECS];
        for (int v = 0; v < FORWARD_VECS; ++v) sum[v] = parent.v[first + v];
#pragma GCC unroll 16
        for (int l = 0; l < Leaves; ++l) {
            const Vec weight = splat(tree[l]);
#pragma GCC unroll 16
            for (int v = 0; v < FORWARD_VECS; ++v) {
                const Gate gate = positive(drive[l][v]);
                gates[l].v[first + v] = gate;
                sum[v] = relu_fma(gate, drive[l][v], weight, sum[v]);
            }
        }
        for (int v = 0; v < FORWARD_VECS; ++v) parent.v[first + v] = sum[v];
    }
}

inline Row filled(float x) {
    Row row;
    for (Vec& v : row.v) v = splat(x);
    return row;
}

inline void rectify(const Row& drive, Row& out) {
    for (int v = 0; v < VECS; ++v) out.v[v] = keep(positive(drive.v[v]), drive.v[v]);
}

// Every tree, from the leaves to the soma. The somas end up in active[0 .. neurons).
__attribute__((noinline)) void climb_trees(const Problem& p, const Shape& s, const float* bias, const Row* seen,
                                           int64_t columns, GateRow* gates, Row* active) {
    const float* leaf_tree = p.tree + s.inner - p.neurons;
    for (int64_t parent = 0; parent < s.parents; ++parent) {
        Row drive = filled(bias[s.first_parent + parent]);
        in_tiles<FORWARD_LEAVES>(parent * s.fan, (parent + 1) * s.fan, [&](int64_t leaf, auto size) {
            add_leaves<size>(p.synapses + leaf * s.columns, s.columns, bias + s.inner + leaf, leaf_tree + leaf,
                             seen, columns, gates + leaf, drive);
        });
        rectify(drive, active[s.first_parent + parent]);
    }
    for (int64_t layer = p.layers - 2; layer >= 0; --layer) {
        int64_t child = s.first[layer + 1];
        for (int64_t node = s.first[layer]; node < s.first[layer + 1]; ++node) {
            Row drive = filled(bias[node]);
            for (int64_t b = 0; b < p.branching[layer]; ++b, ++child)
                add_scaled(drive, p.tree[child - p.neurons], active[child]);
            rectify(drive, active[node]);
        }
    }
}

// Without `record`, the tape holds one step, which each step overwrites.
void forward_block(const Problem& p, const Shape& s, const Block& block, const Tape& tape, bool record,
                   float* rates_out) {
    std::vector<Row> rates(p.neurons);
    for (int64_t n = 0; n < p.neurons; ++n) rates[n] = block.read(p.start, n);

    for (int64_t t = 0; t < p.steps; ++t) {
        const int64_t slot = record ? t : 0;
        Row* seen = tape.seen + slot * s.columns;
        Row* active = tape.active + slot * s.inner;

        if (t >= p.forced_from)
            for (int64_t o = 0; o < p.outputs; ++o)
                force(rates.data(), p.readout + o * p.neurons, p.neurons,
                      block.read(p.teacher, (t - p.forced_from) * p.outputs + o));
        std::copy(rates.begin(), rates.end(), seen);
        const int64_t inputs = p.shown[t] < 0 ? 0 : p.inputs;
        for (int64_t i = 0; i < inputs; ++i) seen[p.neurons + i] = block.read(p.sensory, p.shown[t] * p.inputs + i);

        climb_trees(p, s, p.bias + t * s.nodes, seen, p.neurons + inputs, tape.gates + slot * s.leaves, active);

        for (int64_t n = 0; n < p.neurons; ++n) {
            rates[n] = block.read(p.noise, t * p.neurons + n);
            add_scaled(rates[n], 1 - p.leak, seen[n]);
            add_scaled(rates[n], p.leak, active[n]);
            block.write(rates_out, t * p.neurons + n, rates[n]);
        }
    }
}

}  // namespace
