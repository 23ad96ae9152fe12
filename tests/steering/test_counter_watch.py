"""The filters that watch a counter's readings, on made-up signals at 1 Hz."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from timesteer.steering.jumps import Level
from timesteer.steering.sticking import Repeats

SECOND = 10**9
SEEDS = st.integers(0, 10**6)


def seconds_until_stuck(readings_ns, rates_ns_per_day, spacing_s=1):
    repeats, rates = Repeats(wander_ns=0.2), np.broadcast_to(rates_ns_per_day, len(readings_ns))
    for n, (reading_ns, rate) in enumerate(zip(readings_ns.tolist(), rates.tolist(), strict=True)):
        repeats.add(n * spacing_s * SECOND, reading_ns, rate * spacing_s / 86_400)
        if repeats.stuck:
            return n * spacing_s
    return None


def signal(seed, rates_ns_per_day, noise_ns, step_ns, count, spacing_s=1):
    rng = np.random.default_rng(seed)
    phase_ns = np.cumsum(np.broadcast_to(rates_ns_per_day, count)) * spacing_s / 86_400
    true_ns = rng.uniform(-500, 500) + phase_ns + rng.normal(0, noise_ns, count)
    return np.round(true_ns / step_ns) * step_ns


@given(
    SEEDS,
    st.sampled_from(
        [(0, 0.025, 0.004), (0, 0.001, 1e-6), (0, 0.002, 0.001), (400, 0, 0.001), (-400, 0, 0.1)]
    ),
)
def test_a_stuck_counter_is_found_by_its_scatter_or_the_rate_in_50_seconds(seed, case):
    """The job that looks runs every ten seconds."""
    readings_ns = signal(seed, *case, 200)
    stuck_ns = np.append(readings_ns, np.full(100, readings_ns[-1]))
    assert 190 <= seconds_until_stuck(stuck_ns, case[0]) <= 250


def test_a_counter_that_was_stuck_from_the_start_is_found_by_the_rate():
    assert seconds_until_stuck(np.full(100, 123.4567), 400) <= 50
    assert seconds_until_stuck(np.full(100, 123.4567), 0) is None


@given(
    SEEDS,
    st.sampled_from([0.025, 0.1, 0.5, 1.0, 2.5, 10.0]),
    st.sampled_from([0, 0.01, 0.1, 0.3, 0.5, 1.0]),
    st.lists(st.sampled_from([0, 0.3, -3, 40, -400]), min_size=3, max_size=3),
    st.sampled_from([1, 10, 600]),
)
def test_a_coarse_counter_raises_no_false_alarm(seed, step_ns, noise_steps, rates, spacing_s):
    rates = np.repeat(rates, 300)
    readings_ns = signal(seed, rates, noise_steps * step_ns, step_ns, len(rates), spacing_s)
    assert seconds_until_stuck(readings_ns, rates, spacing_s) is None


def watch(values_ns, spacing_s=1):
    level, jumps, creeps = Level(largest_jump_ns=20, wander_ns=0.2), [], []
    for n, value_ns in enumerate(values_ns.tolist()):
        jumps.append(level.add(n * spacing_s * SECOND, value_ns, 0.0))
        creeps.append(level.creep(0.001, 0.0))
    return list(filter(None, jumps)), list(filter(None, creeps))


@given(SEEDS, st.sampled_from([-1e6, -60, 25, 60]), st.integers(3, 190), st.sampled_from([1, 3600]))
def test_a_jump_is_found_once_with_its_size_and_time(seed, size_ns, at, spacing_s):
    values_ns = signal(seed, 0, 0.05, 0.001, 200) + size_ns * (np.arange(200) >= at)
    (jump,), creeps = watch(values_ns, spacing_s)
    assert (jump.time_ns, creeps) == (at * spacing_s * SECOND, [])
    assert jump.size_ns == pytest.approx(size_ns, abs=0.3)


@given(SEEDS, st.sampled_from([0.001, 0.05, 2.0]), st.integers(0, 590))
def test_false_triggers_a_small_step_and_daily_wander_are_neither_jump_nor_creep(seed, noise, at):
    minutes = 10 * np.arange(600)
    values_ns = signal(seed, 0, noise, 0.001, 600) + 0.5 * np.sin(2 * np.pi * minutes / 1440)
    values_ns[at : at + 2] += 1e4
    values_ns[300:] += 5
    assert watch(values_ns, 600) == ([], [])


@pytest.mark.parametrize(("rate", "spacing_s"), [(400, 1), (-10, 60), (2, 600)])
def test_a_slope_that_was_not_set_is_a_creep(rate, spacing_s):
    jumps, creeps = watch(signal(1, rate, 0.025, 0.001, 900, spacing_s), spacing_s)
    assert jumps == [] and creeps[0] == pytest.approx(rate, rel=0.2)
