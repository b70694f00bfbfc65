// Backpropagation through time for one block of trials.
//
// A leaf gives its parent w * relu(W z + b). With g the gradient at the parent's drive, and
// sums over the steps and trials on which the leaf's gate is open:
//     dz = sum over leaves of g (w W)     the first product, step by step
//     G  = sum of g z                     the second product, once the time loop has ended
//     dW = w G      db = w sum of g       dw = W . G + b . sum of g
// so the leaves' activations are never needed.
#pragma once
#include "layout.h"

namespace {

// Sums the lanes of `count` vectors, LANES vectors at a time. Both arrays are padded for that.
inline void sum_lanes(const Partial* partials, int64_t count, float* sums) {
    for (int64_t first = 0; first < count; first += LANES) {
        Vec level[LANES];
        for (int i = 0; i < LANES; ++i) level[i] = partials[first + i].v;
#pragma GCC unroll 4
        for (int width = LANES / 2; width > 0; width /= 2)
#pragma GCC unroll 8
            for (int i = 0; i < width; ++i) level[i] = add_pairs(level[2 * i], level[2 * i + 1]);
        std::memcpy(sums + first, level, sizeof(Vec));
    }
}

// A set of sums over trials, added up across the lanes only when they are complete.
struct Sums {
    std::vector<Partial> partials;
    std::vector<float> totals;

    explicit Sums(int64_t count) : partials(count + LANES), totals(count + LANES) {}
    Vec& operator[](int64_t i) { return partials[i].v; }
    const float* total(int64_t count) {
        sum_lanes(partials.data(), count, totals.data());
        return totals.data();
    }
};

// The first product, for some columns of z.
template <int Columns>
__attribute__((noinline)) void seen_gradient(const Shape& s, const float* folded, const GateRow* gates,
                                             const Row* parents, Row* out) {
    for (int first = 0; first < VECS; first += STATE_VECS) {
        Vec sum[Columns][STATE_VECS] = {};
        for (int64_t parent = 0, leaf = 0; parent < s.parents; ++parent) {
            const Vec* g = parents[parent].v + first;
            for (const int64_t end = leaf + s.fan; leaf < end; ++leaf)
                for (int c = 0; c < Columns; ++c) {
                    const Vec weight = splat(folded[leaf * s.columns + c]);
                    for (int v = 0; v < STATE_VECS; ++v)
                        sum[c][v] = gated_fma(gates[leaf].v[first + v], g[v], weight, sum[c][v]);
                }
        }
#pragma GCC unroll 16
        for (int c = 0; c < Columns; ++c)
#pragma GCC unroll 16
            for (int v = 0; v < STATE_VECS; ++v) out[c].v[first + v] = sum[c][v];
    }
}

// The second product, for some sibling leaves and some columns of z, over the listed steps.
template <int Leaves, int Columns>
__attribute__((noinline)) void synapse_gradient(const Shape& s, const std::vector<int64_t>& steps,
                                                const GateRow* gates, const Row* parent, const Row* seen,
                                                Partial* out) {
    Vec sum[Leaves][Columns] = {};
    for (const int64_t t : steps) {
        const GateRow* open = gates + t * s.fan;
        const Row* z = seen + t * s.columns;
#pragma GCC unroll 1
        for (int v = 0; v < VECS; ++v)
            for (int l = 0; l < Leaves; ++l)
                for (int c = 0; c < Columns; ++c)
                    sum[l][c] = gated_fma(open[l].v[v], parent[t].v[v], z[c].v[v], sum[l][c]);
    }
#pragma GCC unroll 16
    for (int l = 0; l < Leaves; ++l)
#pragma GCC unroll 16
        for (int c = 0; c < Columns; ++c) out[l * s.columns + c].v = sum[l][c];
}

class Backward {
  public:
    Backward(const Problem& problem, const Shape& shape, const Gradients& gradients)
        : p(problem), s(shape), out(gradients), leaf_tree(p.tree + s.inner - p.neurons),
          folded(s.leaves * s.columns), bias_sums(s.nodes), tree_sums(s.inner), synapse_sums(s.fan * s.columns),
          history(p.steps), sibling_gates(p.steps * s.fan) {
        for (int64_t leaf = 0; leaf < s.leaves; ++leaf)
            for (int64_t c = leaf * s.columns; c < (leaf + 1) * s.columns; ++c)
                folded[c] = leaf_tree[leaf] * p.synapses[c];
        for (int64_t t = 0; t < p.steps; ++t) {
            every_step.push_back(t);
            if (p.shown[t] >= 0) input_steps.push_back(t);
        }
    }

    void add_block(const Block& block, const Tape& tape, const float* rates_gradient) {
        std::vector<Row> rates(p.neurons), seen(s.columns);
        for (int64_t t = p.steps - 1; t >= 0; --t) {
            const GateRow* gates = tape.gates + t * s.leaves;
            for (int64_t n = 0; n < p.neurons; ++n)
                add_scaled(rates[n], 1, block.read(rates_gradient, t * p.neurons + n));
            Row* drive = tape.active + t * s.inner;
            const Row* parents = drive + s.first_parent;
            descend_trees(rates.data(), drive);
            add_biases(t, gates, drive);

            const int64_t inputs = p.shown[t] < 0 ? 0 : p.inputs;
            in_tiles<STATE_COLUMNS>(0, p.neurons + inputs, [&](int64_t c, auto size) {
                seen_gradient<size>(s, &folded[c], gates, parents, &seen[c]);
            });
            for (int64_t i = 0; i < inputs; ++i) {
                const int64_t row = p.shown[t] * p.inputs + i;
                add_scaled(seen[p.neurons + i], 1, block.read(out.sensory, row));
                block.write(out.sensory, row, seen[p.neurons + i]);
            }
            for (int64_t n = 0; n < p.neurons; ++n) {
                add_scaled(seen[n], 1 - p.leak, rates[n]);
                rates[n] = seen[n];
            }
            // What the teacher overwrote had no effect on later steps.
            if (t >= p.forced_from)
                for (int64_t o = 0; o < p.outputs; ++o)
                    force(rates.data(), p.readout + o * p.neurons, p.neurons, Row{});
        }
        for (int64_t parent = 0; parent < s.parents; ++parent) add_synapses(parent, tape);
    }

    void finish() {
        const float* sums = tree_sums.total(s.inner);
        for (int64_t node = p.neurons; node < s.inner; ++node) out.tree[node - p.neurons] += sums[node];
    }

  private:
    // Replaces each inner node's activity by the gradient at its drive, which spends the tape.
    __attribute__((noinline)) void descend_trees(const Row* rates, Row* active) {
        for (int64_t n = 0; n < p.neurons; ++n)
            for (int v = 0; v < VECS; ++v)
                active[n].v[v] = keep(positive(active[n].v[v]), splat(p.leak) * rates[n].v[v]);
        for (int64_t layer = 0, child = p.neurons; layer < p.layers - 1; ++layer)
            for (int64_t node = s.first[layer]; node < s.first[layer + 1]; ++node) {
                const Row g = active[node];
                for (int64_t b = 0; b < p.branching[layer]; ++b, ++child) {
                    const Vec weight = splat(p.tree[child - p.neurons]);
                    Vec sum = tree_sums[child];
                    for (int v = 0; v < VECS; ++v) {
                        sum = fma(g.v[v], active[child].v[v], sum);
                        active[child].v[v] = keep(positive(active[child].v[v]), weight * g.v[v]);
                    }
                    tree_sums[child] = sum;
                }
            }
    }

    __attribute__((noinline)) void add_biases(int64_t t, const GateRow* gates, const Row* drive) {
        Partial* partial = bias_sums.partials.data();
        for (int64_t node = 0; node < s.inner; ++node) {
            const Row& g = drive[node];
            Vec sum = g.v[0];
            for (int v = 1; v < VECS; ++v) sum += g.v[v];
            partial++->v = sum;
        }
        for (int64_t parent = 0, fan = s.fan; parent < s.parents; ++parent) {
            const Row g = drive[s.first_parent + parent];
            for (int64_t l = 0; l < fan; ++l, ++gates) {
                Vec sum = keep(gates->v[0], g.v[0]);
                for (int v = 1; v < VECS; ++v) sum = gated_add(gates->v[v], g.v[v], sum);
                partial++->v = sum;
            }
        }
        const float* sums = bias_sums.total(s.nodes);
        float* bias_gradient = out.bias + t * s.nodes;
        for (int64_t node = 0; node < s.inner; ++node) bias_gradient[node] += sums[node];
        for (int64_t node = s.inner; node < s.nodes; ++node) {
            bias_gradient[node] += p.tree[node - p.neurons] * sums[node];
            out.tree[node - p.neurons] += p.bias[t * s.nodes + node] * sums[node];
        }
    }

    __attribute__((noinline)) void add_synapses(int64_t parent, const Tape& tape) {
        const int64_t first = parent * s.fan;
        // Gathered, because the product reads them many times.
        for (int64_t t = 0; t < p.steps; ++t) {
            std::copy_n(tape.gates + t * s.leaves + first, s.fan, &sibling_gates[t * s.fan]);
            history[t] = tape.active[t * s.inner + s.first_parent + parent];
        }

        const auto product = [&](int64_t begin, int64_t end, const std::vector<int64_t>& steps) {
            in_tiles<WEIGHT_COLUMNS>(begin, end, [&](int64_t c, auto columns) {
                in_tiles<WEIGHT_LEAVES>(0, s.fan, [&](int64_t l, auto leaves) {
                    synapse_gradient<leaves, decltype(columns)::value>(
                        s, steps, &sibling_gates[l], history.data(), tape.seen + c,
                        &synapse_sums.partials[l * s.columns + c]);
                });
            });
        };
        product(0, p.neurons, every_step);
        product(p.neurons, s.columns, input_steps);

        const float* sums = synapse_sums.total(s.fan * s.columns);
        for (int64_t leaf = first; leaf < first + s.fan; ++leaf, sums += s.columns) {
            float along = 0;
            for (int64_t c = 0; c < s.columns; ++c) along += p.synapses[leaf * s.columns + c] * sums[c];
            for (int64_t c = 0; c < s.columns; ++c) out.synapses[leaf * s.columns + c] += leaf_tree[leaf] * sums[c];
            out.tree[s.inner - p.neurons + leaf] += along;
        }
    }

    const Problem& p;
    const Shape& s;
    const Gradients& out;
    const float* leaf_tree;
    std::vector<float> folded;  // [leaf, column], w W
    Sums bias_sums, tree_sums, synapse_sums;
    std::vector<Row> history;            // [step], g of one parent
    std::vector<GateRow> sibling_gates;  // [step, leaf of one parent]
    std::vector<int64_t> every_step, input_steps;
};

}  // namespace
