// Spreads a gate's bits over a vector's lanes, for CPUs without mask registers.
#pragma once
#include <cstdint>

template <int Lanes>
struct GateTable {
    alignas(32) int32_t lanes[1 << Lanes][Lanes] = {};
    constexpr GateTable() {
        for (int gate = 0; gate < 1 << Lanes; ++gate)
            for (int lane = 0; lane < Lanes; ++lane) lanes[gate][lane] = -((gate >> lane) & 1);
    }
};
