// The C functions that Python calls. They return 0, or 1 if memory ran out.
#pragma once
#include <new>

#include "backward.h"
#include "forward.h"

namespace {

int64_t blocks(const Problem& p) { return (p.trials + BLOCK - 1) / BLOCK; }

}  // namespace

extern "C" int64_t misrecall_tape_bytes(const Problem* p) {
    return blocks(*p) * Tape::rows(Shape(*p), p->steps) * sizeof(Row);
}

// rates: [step, neuron, trial], after each step. expected: [step, output, trial], before its noise.
// tape: aligned to 64 bytes, or null to keep none.
extern "C" int misrecall_forward(const Problem* p, float* rates, float* expected, void* tape) try {
    const Shape s(*p);
    std::vector<Row> scratch(tape ? 0 : Tape::rows(s, 1));
    for (int64_t b = 0; b < blocks(*p); ++b) {
        const Tape part = tape ? Tape(static_cast<Row*>(tape) + b * Tape::rows(s, p->steps), s, p->steps)
                               : Tape(scratch.data(), s, 1);
        forward_block(*p, s, Block(*p, b), part, tape != nullptr, rates, expected);
    }
    return 0;
} catch (const std::bad_alloc&) {
    return 1;
}

// Either gradient may be null, for zero.
extern "C" int misrecall_backward(const Problem* p, const float* rates_gradient, const float* expected_gradient,
                                  void* tape, const Gradients* out) try {
    const Shape s(*p);
    Backward backward(*p, s, *out);
    for (int64_t b = 0; b < blocks(*p); ++b) {
        const Tape part(static_cast<Row*>(tape) + b * Tape::rows(s, p->steps), s, p->steps);
        backward.add_block(Block(*p, b), part, rates_gradient, expected_gradient);
    }
    backward.finish();
    return 0;
} catch (const std::bad_alloc&) {
    return 1;
}
