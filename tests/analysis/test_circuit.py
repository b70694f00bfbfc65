"""Each analysis of a circuit, on small systems that were built to have one answer."""

import numpy as np
import pytest
import xarray as xr

from misrecall.analysis.circuit import decided, drift, held, kicks, slow_points
from misrecall.analysis.circuit.system import System
from misrecall.analysis.coding import RADIUS, Code, Part

EPOCHS = ("stimulus",) * 2 + ("delay",) * 20 + ("response",) * 20
DELAY, SECONDS, UNITS = range(2, 22), 0.05, 6
NUMBER, ANGLE = Part(name="said"), Part(name="said", kind="angle", scale=2 * np.pi)


def system(step, stimuli, part=NUMBER, velocity=None):
    """The first units are the output. `step` may change the copy that it gets."""
    trials, outputs = len(next(iter(stimuli.values()))), part.channels
    return System(
        start=lambda rng: 0.01 * rng.normal(size=(trials, UNITS)),
        step=lambda state, index, rng: step(state.copy(), index, rng),
        output=lambda state: state[:, :outputs],
        velocity=velocity,
        code=Code(parts=[part]),
        spread=2.0,
        memory=np.eye(UNITS)[:, outputs:],
        stimuli=stimuli,
        epochs=EPOCHS,
        delay=DELAY,
        seconds=SECONDS,
    )


def beside(analysis, *systems):
    return xr.concat([analysis.measure(system) for system in systems], "network", join="outer")


def answers(findings):
    return {finding.about: finding.answer for finding in findings}


def two_inputs(kept, read_at=None, moves_at=None):
    """Units 1 and 2 take a and b, and keep these shares a step. The output may copy unit 1."""
    a, b = np.random.default_rng(1).normal(size=(2, 1500, 1))

    def step(state, index, rng):
        state[:, 1:4] *= [*kept, 1]
        if index == 0:
            state[:, 1:3] += np.hstack([a, b])
        if index == moves_at:
            state[:, [1, 3]] = state[:, [3, 1]]
        if index == read_at:
            state[:, 0] = state[:, 1]
        return state + 0.03 * rng.normal(size=state.shape)

    return system(step, {"a": a, "b": b})


def test_what_is_kept_is_held_and_what_leaks_is_not():
    result = beside(held, two_inputs((1, 0.7)), two_inputs((0.7, 0.7)))
    found = held.findings(result, used=[])
    assert answers(found) == {"a": "held", "b": ""}
    assert "until the end" in found[0].sentence
    assert "stays" in found[0].sentence
    # A signal of variance 1, under 42 steps of noise.
    last = held.at_each_time(result["decoded"]).sel(stimulus="a")[0, -1]
    assert last == pytest.approx(1 / (1 + 42 * 0.03**2), abs=0.01)


def test_a_code_that_moves_to_another_unit_changes():
    result = beside(held, two_inputs((1, 0.7), moves_at=12), two_inputs((0.7, 0.7)))
    assert "changes over the delay" in held.findings(result, used=[])[0].sentence


def test_a_kick_works_until_the_memory_is_read():
    result = beside(kicks, two_inputs((1, 1), read_at=30), two_inputs((1, 1)))
    assert answers(kicks.findings(result)) == {"a": "selective", "b": ""}
    moved = result["moved"].sel(stimulus="a", direction="coding")[0]
    before = moved["time"] <= 30 * SECONDS
    np.testing.assert_allclose(moved[before], 2**0.5 / 2, atol=0.03)  # two draws of a, over 2.0
    assert moved[~before].max() < 1e-9


def coin_at(when):
    def step(state, index, rng):
        if index == when:
            state[:, 0] = rng.normal(size=len(state))
        return state

    return system(step, {"a": np.zeros((2000, 1))})


@pytest.mark.parametrize(
    ("when", "answer"),
    [
        (3, "before the response"),
        (26, "early in the response"),
        (34, ""),
        (41, "late in the response"),
    ],
)
def test_a_response_is_settled_when_its_coin_is_thrown(when, answer):
    result = beside(decided, coin_at(when), coin_at(34))
    assert answers(decided.findings(result)) == {"said": answer}
    settled = result["settled"][0, :, 0]
    np.testing.assert_allclose(settled, settled["time"] > (when + 0.5) * SECONDS, atol=0.02)


def test_a_random_walk_settles_evenly_within_its_intervals():
    def walk(seed):
        def step(state, index, rng):
            return state + np.random.default_rng([seed, rng.integers(2**32)]).normal(
                size=state.shape
            )

        return decided.measure(system(step, {"a": np.zeros((300, 1))})).isel(time=4, part=0)

    each = xr.concat([walk(seed) for seed in range(100)], "seed")
    truth = each["time"] / (len(EPOCHS) * SECONDS)
    assert 0.88 <= (abs(each["settled"] - truth) < 1.96 * each["settled_se"]).mean() <= 0.99


def flowing(plane):
    """`plane` is the velocity of units 1 and 2, as complex numbers. The rest decay."""
    x, y = np.random.default_rng(0).uniform(-1, 1, (2, 400))

    def velocity(state):
        change, moved = -2 * state, plane(state[..., 1] + 1j * state[..., 2])
        change[..., 1], change[..., 2] = moved.real, moved.imag
        return change

    def step(state, index, rng):
        state[:, 1], state[:, 2] = x, y
        return state

    return system(step, {"a": x[:, None]}, velocity=velocity)


@pytest.mark.parametrize(
    ("plane", "answer"),
    [
        (lambda z: -2 * z, ""),
        (lambda z: -z / 2, "fading trace"),
        (lambda z: -3j * z.imag, "line"),
        (lambda z: 0 * z, "sheet"),
        (lambda z: 3 * z * (1 - abs(z) ** 2), "ring"),
        (lambda z: 3 * z.real * (1 - z.real**2) - 3j * z.imag, "wells"),
        (lambda z: z * (2j + 3 * (1 - abs(z) ** 2)), "moving"),
        (lambda z: z, "growing"),
    ],
)
def test_slow_points_have_the_shape_that_was_planted(plane, answer):
    result = beside(slow_points, flowing(plane), flowing(lambda z: -2 * z))
    assert answers(slow_points.findings(result)) == {"the delay": answer}
    first = result.isel(network=0)
    if answer == "fading trace":
        assert first["time_constant"] == pytest.approx(2, abs=0.06)
    if answer == "wells":  # the slowest return is that of the other units
        assert first["growth"][first["growth"] < 0].to_numpy() == pytest.approx([-2, -2], abs=0.01)


def biased(cause, taught_pull=0.2, seed=0):
    """An angle on units 2 and 3, which is pulled to four attractors by 0.01 sin 4θ a step."""
    angle = np.repeat(np.linspace(-np.pi, np.pi, 150, endpoint=False), 16)

    noise = np.random.default_rng(seed)

    def ring(system):
        return np.column_stack([np.cos(system), np.sin(system)])

    def step(state, index, rng):
        memory = np.arctan2(state[:, 3], state[:, 2])
        if index == 0:
            state[:, 2:4] = ring(angle)
        if index in DELAY:
            state[:, 4] += 1
            if cause == "drift":
                state[:, 2:4] = ring(memory - 0.01 * np.sin(4 * memory))
            if cause == "half":
                state[:, 2:4] = ring(memory - 0.005 * np.sin(4 * memory))
            if cause == "fading":
                state[:, 2:4] *= 0.95
        if index == DELAY.stop:
            waited = {
                "clock": state[:, 4],
                "half": state[:, 4] / 2,
                "fading": np.log(np.hypot(*state[:, 2:4].T)) / np.log(0.95),
            }
            said = memory - 0.01 * waited.get(cause, 0) * np.sin(4 * memory)
            state[:, :2] = RADIUS * ring(said + noise.normal(0, 0.2, len(said)))
        return state

    taught = RADIUS * (ring(angle - taught_pull * np.sin(4 * angle)) - ring(angle))
    return drift.measure(system(step, {"a": ring(angle)}, ANGLE), 0, taught.reshape(150, 16, 2))


@pytest.mark.parametrize(
    ("cause", "answer", "words"),
    [
        ("drift", "memory", "memory itself"),
        ("clock", "read-out", "by a clock"),
        ("fading", "read-out", "by the size of the memory"),
    ],
)
def test_a_growing_bias_is_traced_to_its_cause(cause, answer, words):
    result = biased(cause)
    [finding] = drift.findings(result)
    assert finding.answer == answer
    assert words in finding.sentence
    np.testing.assert_allclose(result["share"], result["cause"] == cause, atol=0.1)


@pytest.mark.parametrize(("cause", "taught_pull"), [("none", 0.2), ("none", 0), ("drift", -0.2)])
def test_no_cause_is_named_for_a_bias_that_is_not_the_tasks(cause, taught_pull):
    assert answers(drift.findings(biased(cause, taught_pull))) == {"the delay": ""}


def test_the_interval_of_the_drifts_share_covers():
    """Here the responses' noise is fresh in each condition, as it is at worst."""
    each = xr.concat([biased("half", seed=seed).sel(cause="drift") for seed in range(60)], "seed")
    assert each["share"].mean() == pytest.approx(0.5, abs=0.08)
    assert (abs(each["share"] - each["share"].mean()) < 1.96 * each["share_se"]).mean() >= 0.88
