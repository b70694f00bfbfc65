// What the forward and backward passes share: the problem, the tree's numbering and the tape.
//
// Trials lie along the vector lanes and run in blocks of 64, so any network shape works.
// Each variant's .cpp file supplies:
//   Vec, LANES, splat, fma
//   TILE_VECS                 how many vectors of trials fill its registers
//   Gate, positive(a)         for each lane: is the ReLU open? NaN counts as open, so it spreads
//   keep(gate, a)             a where open, else 0
//   rectified(a)              the same without a gate: max(a, 0), or NaN
//   gated_fma(gate, a, b, c)  keep(gate, a) * b + c
//   Ints, mark(gate, i, bit)  i with `bit` set where open
//   store_bytes, lane_bits    an Ints as one byte a lane; a Gate as one bit a lane
//   store_far(to, a)          a store that may bypass the caches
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
    int64_t softplus;          // 0 for ReLU nodes
    int64_t keep_values;       // whether the tape holds the softplus nodes' values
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

// Shaped as in Problem. They must start at zero.
struct Gradients {
    float *synapses, *tree, *bias, *sensory;
};

namespace {

constexpr int BLOCK = 64;
constexpr int VECS = BLOCK / LANES;

// One quantity on every trial of a block.
struct alignas(64) Row {
    Vec v[VECS];
    float& operator[](int64_t trial) { return reinterpret_cast<float*>(v)[trial]; }
    float operator[](int64_t trial) const { return reinterpret_cast<const float*>(v)[trial]; }
};

// Sibling leaves go in groups, and a group's open gates on one trial form a pattern of bits.
constexpr int GROUP = 5, PATTERNS = 1 << GROUP;
constexpr int FIRST_BIT = 8;  // so that a pattern, times 8, is its offset in a table of 64-byte rows
struct alignas(64) PatternRow {
    uint8_t of[BLOCK];
};

struct Shape {
    std::vector<int64_t> first;  // first node of each layer, then the number of nodes
    std::vector<int64_t> parent, soma;  // of each node
    int64_t columns, nodes, inner, leaves, parents, first_parent, fan, groups;  // groups of one parent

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
        groups = (fan + GROUP - 1) / GROUP;
        parent.assign(p.neurons, -1);
        for (int64_t n = 0; n < p.neurons; ++n) soma.push_back(n);
        for (int64_t layer = 0; layer < p.layers; ++layer)
            for (int64_t node = first[layer]; node < first[layer + 1]; ++node) {
                parent.insert(parent.end(), p.branching[layer], node);
                soma.insert(soma.end(), p.branching[layer], int64_t{soma[node]});
            }
    }
};

// What a block's forward pass leaves for its backward pass. Of a ReLU node that is one bit a trial,
// and of a softplus node its value, or else nothing.
struct Tape {
    Row* seen;             // [step, column], z: the rates and inputs that the leaves saw
    Row* values;           // [step from the last, node], in place of the two below
    PatternRow* patterns;  // [step, parent, group]
    uint64_t* gates;       // [step, inner node]

    static int64_t rows(const Problem& p, const Shape& s, int64_t steps) {
        if (p.softplus) return steps * (s.columns + (p.keep_values ? s.nodes : 0));
        const int64_t bytes = s.parents * s.groups * sizeof(PatternRow) + s.inner * sizeof(uint64_t);
        return steps * s.columns + steps * bytes / sizeof(Row) + 1;
    }
    // The last step comes first, so that the backward pass reads straight through the memory.
    Row* values_at(const Problem& p, const Shape& s, int64_t t) const {
        return values + (p.steps - 1 - t) * s.nodes;
    }
    Tape(Row* memory, const Shape& s, int64_t steps)
        : seen(memory),
          values(seen + steps * s.columns),
          patterns(reinterpret_cast<PatternRow*>(values)),
          gates(reinterpret_cast<uint64_t*>(patterns + steps * s.parents * s.groups)) {}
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
        if (count == BLOCK)  // a known size is copied inline
            std::memcpy(array + row * trials + first, &in, sizeof(Row));
        else
            std::memcpy(array + row * trials + first, &in, count * sizeof(float));
    }
};

inline Row filled(float x) {
    Row row;
    for (Vec& v : row.v) v = splat(x);
    return row;
}

// y += a * x
inline void add_scaled(Row& y, float a, const Row& x) {
    for (int v = 0; v < VECS; ++v) y.v[v] = fma(splat(a), x.v[v], y.v[v]);
}

// Teacher forcing along one row of the readout: makes `direction . rates` equal `value`.
inline void force(Row* rates, const float* direction, int64_t neurons, Row value) {
    for (int64_t n = 0; n < neurons; ++n) add_scaled(value, -direction[n], rates[n]);
    for (int64_t n = 0; n < neurons; ++n) add_scaled(rates[n], direction[n], value);
}

// Covers [begin, end) with tiles of Size and one smaller. The compiler knows each size, and unrolls.
template <int Size, class Body>
inline void in_tiles(int64_t begin, int64_t end, const Body& body) {
    for (; begin + Size <= end; begin += Size) body(begin, std::integral_constant<int, Size>{});
    if constexpr (Size > 1)
        if (begin < end) in_tiles<Size - 1>(begin, end, body);
}

}  // namespace
