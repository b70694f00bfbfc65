// Backpropagation through trees of ReLU nodes, from the gates alone.
//
// With its gates known, a tree is linear. Let g be the gradient at a soma's output, P a node's
// gain (the product of the weights from it to the soma), and let sums run over the steps and
// trials on which every gate from the node to the soma is open. Then
//     dz = sum over leaves of g P W
//     G  = sum of g z (leaves)                   dW    = P G
//     S  = sum of g (one for each step)          db(t) = P S(t)
//     U  = b . S + W . G (leaves)                dw    = P(parent) U
//     U  = b . S + sum of w U over children (other nodes)
// As matrix products, dz and G would each cost as much as the forward pass. Two exact shortcuts
// make them cheaper:
//   - a branch is visited only on the trials on which it is open;
//   - a group of leaves has few gate patterns. For dz, the sum of P W over each pattern is looked
//     up in a table. For G, g z is added to one bucket a pattern, and shared out at the end.
#pragma once
#include <memory>

#include "patterns.h"
#include "time_loop.h"

namespace {

class Backward {
  public:
    Backward(const Problem& problem, const Shape& shape, const Gradients& gradients)
        : p(problem), s(shape), out(gradients), all_groups(s.parents * s.groups), gain(s.nodes, 1),
          tables(new ByPattern<Slice>[slices(s.columns) * all_groups]),
          seen(new Slice[slices(s.columns) * p.steps * BLOCK]),
          somas(new Row[p.neurons * p.steps]), open(s.inner * p.steps), synapse_sums(slices(s.columns) * s.leaves) {
        for (int64_t node = p.neurons; node < s.nodes; ++node)
            gain[node] = gain[s.parent[node]] * p.tree[node - p.neurons];
        for (int64_t slice = 0; slice < slices(s.columns); ++slice)
            for (int64_t parent = 0; parent < s.parents; ++parent)
                for (int64_t group = 0; group < s.groups; ++group) fill_table(slice, parent, group);
        members.rows[0] = Family{};
        members.rows[0][GROUP] = 1;
        for (int l = 0; l < GROUP; ++l) {
            Family leaf{};
            leaf[l] = 1;
            members.extend(l, leaf);
        }
    }

    void add_block(const Block& block, const Tape& tape, const float* rates_gradient, const float* expected_gradient) {
        const auto descend = [&](int64_t t, const Row* rates, Row* columns) {
            descend_trees(t, rates, tape);
            for (int64_t slice = 0; slice < slices(columns_at(p, t)); ++slice) through_leaves(t, slice, tape, columns);
        };
        backward_block(p, s, block, rates_gradient, expected_gradient, out.sensory, descend);
        for (int64_t slice = 0; slice < slices(s.columns); ++slice)
            for (int64_t parent = 0; parent < s.parents; ++parent)
                in_tiles<2>(0, s.groups, [&](int64_t group, auto size) {
                    add_synapses<size>(slice, parent, group, tape);
                });
    }

    // Turns G and S, which out.bias has held so far, into gradients.
    void finish() {
        std::vector<float> through(s.nodes);  // U
        for (int64_t t = 0; t < p.steps; ++t)
            for (int64_t node = 0; node < s.nodes; ++node) {
                through[node] += p.bias[t * s.nodes + node] * out.bias[t * s.nodes + node];
                out.bias[t * s.nodes + node] *= gain[node];
            }
        for (int64_t leaf = 0; leaf < s.leaves; ++leaf) {
            float along = 0;
            for (int64_t c = 0; c < s.columns; ++c) {
                const float sum = synapse_sums[c / SLICE * s.leaves + leaf][c % SLICE];
                along += p.synapses[leaf * s.columns + c] * sum;
                out.synapses[leaf * s.columns + c] = gain[s.inner + leaf] * sum;
            }
            through[s.inner + leaf] += along;
        }
        for (int64_t node = s.nodes - 1; node >= p.neurons; --node) {
            out.tree[node - p.neurons] = gain[s.parent[node]] * through[node];
            through[s.parent[node]] += p.tree[node - p.neurons] * through[node];
        }
    }

  private:
    int leaves_in(int64_t group) const { return std::min<int64_t>(GROUP, s.fan - group * GROUP); }
    int64_t first_leaf(int64_t parent, int64_t group) const { return parent * s.fan + group * GROUP; }

    void fill_table(int64_t slice, int64_t parent, int64_t group) {
        ByPattern<Slice>& table = tables[slice * all_groups + parent * s.groups + group];
        table.rows[0] = Slice{};
        const int64_t width = std::min<int64_t>(SLICE, s.columns - slice * SLICE);
        for (int l = 0; l < leaves_in(group); ++l) {
            const int64_t leaf = first_leaf(parent, group) + l;
            Slice scaled{};
            for (int64_t c = 0; c < width; ++c)
                scaled[c] = gain[s.inner + leaf] * p.synapses[leaf * s.columns + slice * SLICE + c];
            table.extend(l, scaled);
        }
    }

    // g and the open paths of one step, and S of the nodes above the leaves' parents.
    void descend_trees(int64_t t, const Row* rates, const Tape& tape) {
        for (int64_t n = 0; n < p.neurons; ++n) add_scaled(somas[n * p.steps + t] = Row{}, p.leak, rates[n]);
        for (int64_t node = 0; node < s.inner; ++node) {
            const uint64_t above = node < p.neurons ? ~uint64_t{0} : open[s.parent[node] * p.steps + t];
            const uint64_t trials = open[node * p.steps + t] = above & tape.gates[t * s.inner + node];
            if (node >= s.first_parent) continue;
            const Row& g = somas[s.soma[node] * p.steps + t];
            float sum = 0;
            each_trial(trials, [&](size_t trial) { sum += g[trial]; });
            out.bias[t * s.nodes + node] += sum;
        }
    }

    // dz for one slice of one step. Also lays that slice of z out trial by trial, for add_synapses.
    __attribute__((noinline)) void through_leaves(int64_t t, int64_t slice, const Tape& tape, Row* columns) {
        Slice sums[BLOCK] = {};
        for (int64_t parent = 0; parent < s.parents; ++parent)
            in_tiles<2>(0, s.groups, [&](int64_t group, auto size) {
                if (slice == 0)
                    look_up<size, true>(t, slice, parent, group, tape, sums);
                else
                    look_up<size, false>(t, slice, parent, group, tape, sums);
            });
        Slice* turned = &seen[(slice * p.steps + t) * BLOCK];
        const int64_t first = slice * SLICE, width = std::min<int64_t>(SLICE, columns_at(p, t) - first);
        if (width < SLICE) std::fill_n(turned, BLOCK, Slice{});
        for (int64_t c = 0; c < width; ++c) {
            const Row& z = tape.seen[t * s.columns + first + c];
#pragma GCC unroll 16
            for (int trial = 0; trial < BLOCK; ++trial) {
                columns[first + c][trial] = sums[trial][c];
                turned[trial][c] = z[trial];
            }
        }
    }

    // Some groups' part of dz and, if WithBias, their S and their parent's.
    template <int Groups, bool WithBias>
    inline void look_up(int64_t t, int64_t slice, int64_t parent, int64_t group, const Tape& tape, Slice* sums) {
        const int64_t node = s.first_parent + parent;
        const PatternRow* patterns = tape.patterns + t * all_groups + parent * s.groups + group;
        if (!open[node * p.steps + t]) return;
        for (int k = 0; t > 0 && k < Groups; ++k) __builtin_prefetch(patterns - all_groups + k, 0, 2);
        const Row& g = somas[s.soma[node] * p.steps + t];
        ByPattern<Slice>* table = &tables[slice * all_groups + parent * s.groups + group];
        Family bias[Groups] = {};
        each_trial(open[node * p.steps + t], [&](size_t trial) {
            Slice sum = table[0][patterns[0].of[trial]];
            for (int k = 1; k < Groups; ++k) sum += table[k][patterns[k].of[trial]];
            for (int k = 0; WithBias && k < Groups; ++k) bias[k] += g[trial] * members[patterns[k].of[trial]];
            sums[trial].add(g[trial], sum);
        });
        if (!WithBias) return;
        float totals[Groups][8], *of_step = out.bias + t * s.nodes;
        std::memcpy(totals, bias, sizeof totals);
        if (group == 0) of_step[node] += totals[0][GROUP];
        for (int k = 0; k < Groups; ++k)
            for (int l = 0, count = leaves_in(group + k); l < GROUP && l < count; ++l)
                of_step[s.inner + first_leaf(parent, group + k) + l] += totals[k][l];
    }

    // G for one slice and some groups of one parent, over the whole trial.
    template <int Groups>
    __attribute__((noinline)) void add_synapses(int64_t slice, int64_t parent, int64_t group, const Tape& tape) {
        const int64_t node = s.first_parent + parent;
        // Neighbouring trials often share a pattern. Buckets of their own spare them the wait.
        ByPattern<Slice> buckets[COPIES][Groups] = {};
        for (int64_t t = 0; t < p.steps; ++t) {
            const uint64_t trials = open[node * p.steps + t];
            if (!trials || slice >= slices(columns_at(p, t))) continue;
            const Row& g = somas[s.soma[node] * p.steps + t];
            const PatternRow* patterns = tape.patterns + t * all_groups + parent * s.groups + group;
            const Slice* z = &seen[(slice * p.steps + t) * BLOCK];
            for (int k = 0; t + 2 < p.steps && k < Groups; ++k) __builtin_prefetch(patterns + 2 * all_groups + k);
            each_trial(trials, [&](size_t trial) {
                Slice product;
                for (int i = 0; i < SLICE / LANES; ++i) product.v[i] = splat(g[trial]) * z[trial].v[i];
                for (int k = 0; k < Groups; ++k) buckets[trial % COPIES][k][patterns[k].of[trial]] += product;
            });
        }
        for (int k = 0; k < Groups; ++k) {
            for (int copy = 1; copy < COPIES; ++copy)
                for (int i = 0; i < PATTERNS; ++i) buckets[0][k].rows[i] += buckets[copy][k].rows[i];
            for (int l = leaves_in(group + k) - 1; l >= 0; --l)
                synapse_sums[slice * s.leaves + first_leaf(parent, group + k) + l] += buckets[0][k].retract(l);
        }
    }

    static constexpr int COPIES = 2;

    const Problem& p;
    const Shape& s;
    const Gradients& out;
    const int64_t all_groups;
    ByPattern<Family> members;                   // 1 for each open leaf, and for the parent
    std::vector<float> gain;                     // [node], P
    std::unique_ptr<ByPattern<Slice>[]> tables;  // [slice, parent, group], sums of P W
    std::unique_ptr<Slice[]> seen;               // [slice, step, trial], z
    std::unique_ptr<Row[]> somas;                // [neuron, step], g
    std::vector<uint64_t> open;                  // [inner node, step], a bit for each trial
    std::vector<Slice> synapse_sums;             // [slice, leaf], G
};

}  // namespace
