"""Clocks that join, leave and miss readings must not bend a learning ensemble. Simulated."""

import numpy as np
import pytest

from timesteer.metrology.ensemble import CLOCK_NOISE, Ensemble

DAYS = 230
# The days on which each clock is not read
EVENTS = {
    "a gap after a joining": {"b": range(175, 178), "c": range(165)},
    "a replacement with a short overlap": {"b": range(168, DAYS), "c": range(165)},
    "a replacement with none": {"b": range(160, DAYS), "c": range(165)},
    "a second clock": {"b": range(DAYS), "c": range(165)},
    "a return after a long gap": {"b": range(175, 180), "c": range(3, 165)},
    "an early joining": {"b": range(60, 63), "c": range(50)},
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
    assert max(bends) < 55
