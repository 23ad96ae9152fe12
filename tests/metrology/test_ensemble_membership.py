"""Clocks that join, leave and miss readings must not bend a learning ensemble. Simulated."""

import numpy as np
import pytest

from timesteer.metrology.ensemble import CLOCK_NOISE, Ensemble
from timesteer.simulation.noise import clock_states

DAYS = 230
# The days on which each clock is not read
EVENTS = {
    "a gap after a joining": {"b": range(175, 178), "c": range(165)},
    "a replacement with a short overlap": {"b": range(168, DAYS), "c": range(165)},
    "a replacement with none": {"b": range(160, DAYS), "c": range(165)},
    "a second clock": {"b": range(DAYS), "c": range(165)},
    "a return after a long gap": {"b": range(175, 180), "c": range(3, 165)},
    "an early joining": {"b": range(60, 63), "c": range(50)},
    "a lone clock's replacement": {"a": range(175, DAYS), "b": range(DAYS), "c": range(165)},
    "a newcomer alone for a while": {"a": range(173, 183), "b": range(DAYS), "c": range(165)},
    "two newcomers alone for a while": {"a": range(175, 180), "b": range(167), "c": range(165)},
}


def largest_bend_ns(seed, absent):
    """Of the scale against the truth, from the line of the 100 days before the first event."""
    rng = np.random.default_rng(seed)
    rates = rng.normal(0, 5, 3) + rng.normal(0, 0.017, (DAYS, 3)).cumsum(axis=0)
    truth = (rates + rng.normal(0, 1.47, (DAYS, 3))).cumsum(axis=0)
    ensemble, scale = Ensemble(dict.fromkeys("abc", CLOCK_NOISE["caesium"]), learn=True), []
    for day, row in enumerate(truth):
        read = {n: ns for n, ns in zip("abc", row, strict=True) if day not in absent.get(n, ())}
        scale.append(ensemble.step(60_000 + day, read).offset_ns)
    start = min(absent["c"].stop, absent["b"].start or DAYS)
    days = np.arange(DAYS)
    before, after = days[max(0, start - 100) : start], days[start : start + 55]
    line = np.polyfit(before, np.take(scale, before), 1)
    return np.abs(np.take(scale, after) - np.polyval(line, after)).max()


@pytest.mark.parametrize("event", EVENTS)
@pytest.mark.parametrize("seeds", [range(3), pytest.param(range(3, 20), marks=pytest.mark.soak)])
def test_the_scale_goes_on_as_its_clocks_do(event, seeds):
    """One caesium alone strays by about 15 ns rms in those 55 days."""
    bends = [largest_bend_ns(seed, EVENTS[event]) for seed in seeds]
    print(f"FIGURE {event}: rms {np.sqrt(np.mean(np.square(bends))):.0f}, most {max(bends):.0f} ns")
    # Ten days' overlap give an heir's rate only to 0.7 ns/day.
    assert max(bends) < (100 if event == "a lone clock's replacement" else 55)


def laboratory(rng, kinds):
    """The true phases. Masers drift by 0.01 ns/day², either way."""
    days = np.arange(DAYS)[:, None]
    drifts = rng.choice([-0.01, 0.01], len(kinds)) * (np.array(kinds) == "maser")
    truth = clock_states([CLOCK_NOISE[kind] for kind in kinds], DAYS, 1.0, rng)[0]
    return truth + days * rng.normal(0, 5, len(kinds)) + days**2 / 2 * drifts


def scale_from(kinds, readings):
    names = "abcde"[: len(kinds)]
    clocks = {name: CLOCK_NOISE[kind] for name, kind in zip(names, kinds, strict=True)}
    ensemble, rows = Ensemble(clocks, learn=True), enumerate(readings.tolist())
    epochs = [ensemble.step(60_000 + n, dict(zip(names, row, strict=True))) for n, row in rows]
    return np.array([each.offset_ns for each in epochs], float), epochs


def bend_ns(phase, start):
    """Over 75 days, from the line of the 60 before."""
    before, after = np.arange(max(0, start - 60), start), np.arange(start, start + 75)
    return np.abs(phase[after] - np.polyval(np.polyfit(before, phase[before], 1), after)).max()


def disturbed(rng, readings, start):
    """Joinings, ends, gaps and returns within 25 days, and a fault that can be told."""
    for _ in range(rng.integers(2, 7)):
        day, trial = start + rng.integers(25), readings.copy()
        spans = [(0, day), (0, day), (day, DAYS), (day, day + rng.integers(1, 12))]
        first, end = [*spans, (rng.integers(2, 20), day)][rng.integers(5)]
        trial[first:end, rng.integers(trial.shape[1])] = np.nan
        read = np.isfinite(trial)
        if (read[2:] & read[1:-1] & read[:-2]).any(axis=1).all():
            readings = trial
    day = start + rng.integers(25)
    steady = np.flatnonzero(np.isfinite(readings[day - 12 : day + 6]).all(axis=0))
    if len(steady) > 2:
        readings[day : rng.choice([day + 1, DAYS]), rng.choice(steady)] += 300
    return readings


def bend_over_worst_clock(seed):
    rng = np.random.default_rng(seed)
    choices = [["caesium"], ["maser"], ["caesium", "maser"]][seed % 3]
    kinds, start = rng.choice(choices, rng.integers(2, 6)), rng.choice([40, 90, 150])
    truth = laboratory(rng, kinds)
    scale, _ = scale_from(kinds, disturbed(rng, truth + rng.normal(0, 0.1, truth.shape), start))
    return bend_ns(scale, start) / max(30, *(bend_ns(clock, start) for clock in truth.T))


@pytest.mark.parametrize("seeds", [range(18), pytest.param(range(18, 200), marks=pytest.mark.soak)])
def test_no_sequence_of_events_bends_it_much_more_than_one_of_its_clocks(seeds):
    ratios = [bend_over_worst_clock(seed) for seed in seeds]
    print(f"FIGURE random events: median {np.median(ratios):.2f}, worst {max(ratios):.2f}")
    assert np.median(ratios) < 0.8 and max(ratios) < 3.5


@pytest.mark.parametrize(("kind", "drift"), [("caesium", 0.1), ("maser", 0.3)])
def test_a_latecomer_that_does_drift_keeps_that_to_itself(kind, drift):
    rng, kinds = np.random.default_rng(0), [kind] * 3
    truth = laboratory(rng, kinds)
    readings = truth + rng.normal(0, 0.1, truth.shape)
    readings[:, 2] += drift / 2 * np.arange(DAYS) ** 2
    readings[:120, 2] = np.nan
    scale, epochs = scale_from(kinds, readings)
    assert bend_ns(scale, 120) < 1.5 * max(bend_ns(clock, 120) for clock in truth.T)
    assert epochs[-1].members["c"].weight > 0.15
