// Eq. 11 over a trial and its reverse, for one block of trials. The trees are the caller's.
#pragma once
#include "layout.h"

namespace {

// How many columns of z the leaves see: inputs are skipped on steps without any.
inline int64_t columns_at(const Problem& p, int64_t t) { return p.neurons + (p.shown[t] < 0 ? 0 : p.inputs); }

// `climb(t, slot, seen)` gives the somas' outputs. Without `record`, the tape holds one step, which
// each step overwrites.
template <class Climb>
void forward_block(const Problem& p, const Shape& s, const Block& block, const Tape& tape, bool record,
                   float* rates_out, float* expected_out, const Climb& climb) {
    std::vector<Row> rates(p.neurons);
    for (int64_t n = 0; n < p.neurons; ++n) rates[n] = block.read(p.start, n);

    for (int64_t t = 0; t < p.steps; ++t) {
        const int64_t slot = record ? t : 0;
        Row* seen = tape.seen + slot * s.columns;

        if (t >= p.forced_from)
            for (int64_t o = 0; o < p.outputs; ++o)
                force(rates.data(), p.readout + o * p.neurons, p.neurons,
                      block.read(p.teacher, (t - p.forced_from) * p.outputs + o));
        std::copy(rates.begin(), rates.end(), seen);
        for (int64_t i = 0; i < columns_at(p, t) - p.neurons; ++i)
            seen[p.neurons + i] = block.read(p.sensory, p.shown[t] * p.inputs + i);

        const Row* somas = climb(t, slot, seen);

        for (int64_t n = 0; n < p.neurons; ++n) {
            rates[n] = Row{};
            add_scaled(rates[n], 1 - p.leak, seen[n]);
            add_scaled(rates[n], p.leak, somas[n]);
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

// `descend(t, rates, columns)` takes the gradient at r back through the trees, to that at z.
template <class Descend>
void backward_block(const Problem& p, const Shape& s, const Block& block, const float* rates_gradient,
                    const float* expected_gradient, float* sensory_gradient, const Descend& descend) {
    std::vector<Row> rates(p.neurons), columns(s.columns);
    for (int64_t t = p.steps - 1; t >= 0; --t) {
        for (int64_t n = 0; rates_gradient && n < p.neurons; ++n)
            add_scaled(rates[n], 1, block.read(rates_gradient, t * p.neurons + n));
        for (int64_t o = 0; expected_gradient && o < p.outputs; ++o) {
            const Row expected = block.read(expected_gradient, t * p.outputs + o);
            for (int64_t n = 0; n < p.neurons; ++n) add_scaled(rates[n], p.readout[o * p.neurons + n], expected);
        }
        descend(t, rates.data(), columns.data());

        for (int64_t i = 0; i < columns_at(p, t) - p.neurons; ++i) {
            const int64_t row = p.shown[t] * p.inputs + i;
            add_scaled(columns[p.neurons + i], 1, block.read(sensory_gradient, row));
            block.write(sensory_gradient, row, columns[p.neurons + i]);
        }
        for (int64_t n = 0; n < p.neurons; ++n) {
            add_scaled(columns[n], 1 - p.leak, rates[n]);
            rates[n] = columns[n];
        }
        // What the teacher overwrote had no effect on later steps.
        if (t >= p.forced_from)
            for (int64_t o = 0; o < p.outputs; ++o) force(rates.data(), p.readout + o * p.neurons, p.neurons, Row{});
    }
}

}  // namespace
