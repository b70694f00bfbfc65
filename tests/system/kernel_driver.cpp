// One forward and backward pass of the portable kernel, where there is no Python to call it.
// Reads arrays from stdin, each after its length, and writes the results' floats to stdout.
#include <cstdio>
#include <cstdlib>

#include "portable.cpp"

template <class Value>
std::vector<Value> next_array() {
    int64_t size;
    if (std::fread(&size, sizeof size, 1, stdin) != 1) std::abort();
    std::vector<Value> values(size);
    if (int64_t(std::fread(values.data(), sizeof(Value), size, stdin)) != size) std::abort();
    return values;
}

int main() {
    using Floats = std::vector<float>;
    const auto n = next_array<int64_t>(), branching = next_array<int64_t>(), shown = next_array<int64_t>();
    const auto next = next_array<float>;
    const Floats leak = next(), synapses = next(), tree = next(), bias = next(), readout = next(),
                 sensory = next(), start = next(), noise = next(), teacher = next(),
                 rates_gradient = next(), expected_gradient = next();
    const Problem p{n[0], n[1], n[2], n[3], n[4], n[5], n[6], n[7], n[8], branching.data(), shown.data(),
                    leak[0], synapses.data(), tree.data(), bias.data(), readout.data(), sensory.data(),
                    start.data(), noise.data(), teacher.data()};

    std::vector<Floats> out;
    for (const Floats* like : {&rates_gradient, &expected_gradient, &synapses, &tree, &bias, &sensory})
        out.emplace_back(like->size());
    const Gradients gradients{out[2].data(), out[3].data(), out[4].data(), out[5].data()};
    std::vector<Row> tape(misrecall_tape_bytes(&p) / sizeof(Row));
    if (misrecall_forward(&p, out[0].data(), out[1].data(), tape.data()) ||
        misrecall_backward(&p, rates_gradient.data(), expected_gradient.data(), tape.data(), &gradients))
        return 1;
    for (const Floats& array : out) std::fwrite(array.data(), sizeof(float), array.size(), stdout);
}
