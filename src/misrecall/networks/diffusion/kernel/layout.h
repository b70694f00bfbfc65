// What the forward and backward passes share: the problem, the tree's numbering and the tape.
//
// Trials lie along the vector lanes and run in blocks of 64, so any network shape works and only
// the weight gradients need sums across lanes. Each variant's .cpp file supplies:
//   Vec, LANES, splat, fma
//   Gate, positive(a)         one bit a lane: is the ReLU open? NaN counts as open, so it spreads
//   keep(gate, a)             a where open, else 0
//   gated_fma(gate, a, b, c)  keep(gate, a) * b + c
//   gated_add(gate, a, c)     keep(gate, a) + c
//   relu_fma(gate, a, b, c)   gated_fma, given that gate == positive(a)
//   add_pairs(a, b)           the sums of neighbouring lanes of a, then those of b
//   the tile sizes that fill its registers
#pragma once
#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>
#include <vector>

// Mirrored field by field in __init__.py. Nodes are numbered layer by layer, somas first and
// leaves last, with the children of one parent next to each other.
struct Problem {
    int64_t steps, trials, neurons, inputs, outputs, layers;
    int64_t forced_from;       // first step whose output is replaced by the teacher's
    const int64_t* branching;  // [layer], from the soma outwards
    const int64_t* shown;      // [step], a row of `sensory`, or -1 for no input
    float leak;                // dt / lambda
    const float* synapses;     // [leaf, neurons + inputs]
    const float* tree;         // [node - neurons], each node's weight onto its parent
    const float* bias;         // [step, node]
    const float* readout;      // [output, neuron]
    const float* sensory;      // [row, input, trial]
    const float* start;        // [neuron, trial]
    const float* noise;        // [step, neuron, trial]
    const float* teacher;      // [step - forced_from, output, trial]
};

// Shaped as in Problem. The backward pass adds to them.
struct Gradients {
    float *synapses, *tree, *bias, *sensory;
};

namespace {

constexpr int BLOCK = 64;
constexpr int VECS = BLOCK / LANES;

// One quantity on every trial of a block.
struct alignas(64) Row {
    Vec v[VECS];
};
struct GateRow {
    Gate v[VECS];
};
struct alignas(64) Partial {  // a sum over trials, still spread over the lanes
    Vec v;
};

struct Shape {
    std::vector<int64_t> first;  // first node of each layer, then the number of nodes
    int64_t columns, nodes, inner, leaves, parents, first_parent, fan;

    explicit Shape(const Problem& p) : first{0, p.neurons} {
        for (int64_t layer = 0; layer < p.layers; ++layer)
            first.push_back(first[layer + 1] + (first[layer + 1] - first[layer]) * p.branching[layer]);
        columns = p.neurons + p.inputs;
        nodes = first[p.layers + 1];
        inner = first[p.layers];
        leaves = nodes - inner;
        first_parent = first[p.layers - 1];
        parents = inner - first_parent;
        fan = p.branching[p.layers - 1];
    }
};

// What a block's forward pass leaves for its backward pass. A leaf leaves one bit a trial.
struct Tape {
    Row* seen;       // [step, column], the rates and inputs that the leaves saw
    Row* active;     // [step, inner node], after the ReLU
    GateRow* gates;  // [step, leaf]

    static int64_t rows(const Shape& s, int64_t steps) {
        return steps * (s.columns + s.inner) + steps * s.leaves * sizeof(GateRow) / sizeof(Row) + 1;
    }
    Tape(Row* memory, const Shape& s, int64_t steps)
        : seen(memory),
          active(seen + steps * s.columns),
          gates(reinterpret_cast<GateRow*>(active + steps * s.inner)) {}
};

// Copies between a block's rows and the caller's [row, trial] arrays. Spare lanes hold zero.
struct Block {
    int64_t first, count, trials;

    Block(const Problem& p, int64_t index)
        : first(index * BLOCK), count(std::min<int64_t>(BLOCK, p.trials - first)), trials(p.trials) {}

    Row read(const float* array, int64_t row) const {
        Row out;
        if (count == BLOCK) {
            std::memcpy(&out, array + row * trials + first, sizeof(Row));
        } else {
            out = Row{};
            std::memcpy(&out, array + row * trials + first, count * sizeof(float));
        }
        return out;
    }
    void write(float* array, int64_t row, const Row& in) const {
        std::memcpy(array + row * trials + first, &in, count * sizeof(float));
    }
};

// y += a * x
inline void add_scaled(Row& y, float a, const Row& x) {
    for (int v = 0; v < VECS; ++v) y.v[v] = fma(splat(a), x.v[v], y.v[v]);
}

// Teacher forcing along one row of the readout: makes `direction . rates` equal `value`.
inline void force(Row* rates, const float* direction, int64_t neurons, Row value) {
    for (int64_t n = 0; n < neurons; ++n) add_scaled(value, -direction[n], rates[n]);
    for (int64_t n = 0; n < neurons; ++n) add_scaled(rates[n], direction[n], value);
}

// Covers [begin, end) with tiles of at most Size, whose size the compiler knows and so unrolls.
template <int Size, class Body>
inline void in_tiles(int64_t begin, int64_t end, const Body& body) {
    for (; begin + Size <= end; begin += Size) body(begin, std::integral_constant<int, Size>{});
    if constexpr (Size > 1)
        if (begin < end) in_tiles<Size - 1>(begin, end, body);
}

}  // namespace
