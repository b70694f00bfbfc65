// The C functions that Python calls. They return 0, or 1 if memory ran out.
#pragma once
#include <new>

#include "backward.h"
#include "forward.h"
#include "softplus.h"

namespace {

int64_t blocks(const Problem& p) { return (p.trials + BLOCK - 1) / BLOCK; }

Tape part_of(void* tape, const Problem& p, const Shape& s, int64_t block) {
    return Tape(static_cast<Row*>(tape) + block * Tape::rows(s, p.steps), s, p.steps);
}

}  // namespace

extern "C" int64_t misrecall_tape_bytes(const Problem* p) {
    return blocks(*p) * Tape::rows(Shape(*p), p->steps) * sizeof(Row);
}

// rates: [step, neuron, trial], after each step. expected: [step, output, trial], before its noise.
// tape: aligned to 64 bytes, or null to keep none.
extern "C" int misrecall_forward(const Problem* p, float* rates, float* expected, void* tape) try {
    const Shape s(*p);
    std::vector<Row> scratch(tape ? 0 : Tape::rows(s, 1)), upper(std::max(p->neurons, s.first_parent));
    SoftTrees soft(*p, s);
    for (int64_t b = 0; b < blocks(*p); ++b) {
        const Tape part = tape ? part_of(tape, *p, s, b) : Tape(scratch.data(), s, 1);
        const auto climb = [&](int64_t t, int64_t slot, const Row* seen) {
            if (p->softplus)
                for (int64_t n = 0; n < p->neurons; ++n) upper[n] = soft.climb<false>(n, t, seen);
            else
                climb_trees(*p, s, p->bias + t * s.nodes, seen, columns_at(*p, t),
                            part.patterns + slot * s.parents * s.groups, part.gates + slot * s.inner, upper.data());
            return upper.data();
        };
        forward_block(*p, s, Block(*p, b), part, tape != nullptr, rates, expected, climb);
    }
    return 0;
} catch (const std::bad_alloc&) {
    return 1;
}

// Either gradient may be null, for zero.
extern "C" int misrecall_backward(const Problem* p, const float* rates_gradient, const float* expected_gradient,
                                  void* tape, const Gradients* out) try {
    const Shape s(*p);
    if (p->softplus) {
        SoftTrees soft(*p, s);
        for (int64_t b = 0; b < blocks(*p); ++b) {
            const auto descend = [&](int64_t t, const Row* rates, Row* columns) {
                soft.descend(t, part_of(tape, *p, s, b).seen + t * s.columns, rates, columns, *out);
            };
            backward_block(*p, s, Block(*p, b), rates_gradient, expected_gradient, out->sensory, descend);
        }
        return 0;
    }
    Backward backward(*p, s, *out);
    for (int64_t b = 0; b < blocks(*p); ++b)
        backward.add_block(Block(*p, b), part_of(tape, *p, s, b), rates_gradient, expected_gradient);
    backward.finish();
    return 0;
} catch (const std::bad_alloc&) {
    return 1;
}
