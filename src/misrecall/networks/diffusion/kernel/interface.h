// The C functions that Python calls. They return 0, or 1 if memory ran out.
#pragma once
#include <atomic>
#include <new>

#include "backward.h"
#include "forward.h"
#include "soft_backward.h"

namespace {

int64_t blocks(const Problem& p) { return (p.trials + BLOCK - 1) / BLOCK; }

Tape part_of(void* tape, const Problem& p, const Shape& s, int64_t block) {
    return Tape(static_cast<Row*>(tape) + block * Tape::rows(p, s, p.steps), s, p.steps);
}

}  // namespace

extern "C" int64_t misrecall_tape_bytes(const Problem* p) {
    return blocks(*p) * Tape::rows(*p, Shape(*p), p->steps) * sizeof(Row);
}

// rates: [step, neuron, trial], after each step. expected: [step, output, trial], before its noise.
// tape: aligned to 64 bytes, or null to keep none.
extern "C" int misrecall_forward(const Problem* p, float* rates, float* expected, void* tape) try {
    const Shape s(*p);
    std::vector<Row> scratch(tape ? 0 : Tape::rows(*p, s, 1)), upper(std::max(p->neurons, s.first_parent));
    const auto soft = p->softplus ? std::make_unique<SoftForward>(*p, s) : nullptr;
    for (int64_t b = 0; b < blocks(*p); ++b) {
        const Tape part = tape ? part_of(tape, *p, s, b) : Tape(scratch.data(), s, 1);
        const auto climb = [&](int64_t t, int64_t slot, const Row* seen) -> const Row* {
            if (soft && onset(*p, t)) soft->hold(t, seen);
            if (soft && tape && p->keep_values) return soft->climb<true>(t, seen, part.values_at(*p, s, t));
            if (soft) return soft->climb<false>(t, seen, nullptr);
            climb_trees(*p, s, p->bias + t * s.nodes, seen, columns_at(*p, t),
                        part.patterns + slot * s.parents * s.groups, part.gates + slot * s.inner, upper.data());
            return upper.data();
        };
        forward_block(*p, s, Block(*p, b), part, tape != nullptr, rates, expected, climb);
    }
    std::atomic_thread_fence(std::memory_order_seq_cst);  // another thread may read what store_far wrote
    return 0;
} catch (const std::bad_alloc&) {
    return 1;
}

// Either gradient may be null, for zero.
extern "C" int misrecall_backward(const Problem* p, const float* rates_gradient, const float* expected_gradient,
                                  void* tape, const Gradients* out) try {
    const Shape s(*p);
    if (p->softplus) {
        const auto again = p->keep_values ? nullptr : std::make_unique<SoftForward>(*p, s);
        SoftBackward soft(*p, s, *out);
        std::vector<Row> scratch(p->keep_values ? 0 : s.nodes);
        for (int64_t b = 0; b < blocks(*p); ++b) {
            const Tape part = part_of(tape, *p, s, b);
            const auto descend = [&](int64_t t, const Row* rates, Row* columns) {
                const Row* seen = part.seen + t * s.columns;
                if (again && last_shown(*p, t)) again->hold(t, seen);
                if (again) again->climb<true>(t, seen, scratch.data());
                soft.descend(t, seen, again ? scratch.data() : part.values_at(*p, s, t), rates, columns);
            };
            backward_block(*p, s, Block(*p, b), rates_gradient, expected_gradient, out->sensory, descend);
        }
        soft.finish();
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
