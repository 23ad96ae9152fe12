"""The defaults against the hindsight-tuned law, on clocks unlike the real records. Simulated."""

import numpy as np
import pytest

from timesteer.formats.series import Series
from timesteer.replay.classical import LAWS, corrections_by
from timesteer.replay.comparison import score
from timesteer.replay.one_clock import replay
from timesteer.steering.settings import UNLIMITED

DAYS = np.arange(1500.0)
CLOCKS = {
    "caesium": {"white": 2.5, "flicker": 0.3},
    "drifting maser": {"white": 0.2, "flicker": 0.06, "walk": 0.02, "drift": 0.02},
    "maser with rate steps": {"white": 0.3, "walk": 0.02, "drift": 0.01, "steps": 4},
    "caesium with rate steps": {"white": 2, "steps": 5},
    "drift that reverses": {"white": 0.3, "walk": 0.02, "reversing": 0.04},
    "rubidium": {"white": 4, "flicker": 2, "walk": 0.5, "drift": 0.3, "annual": 8},
    "flicker": {"white": 0.5, "flicker": 0.6},
    "seasonal": {"white": 4, "annual": 6},
}


def record(seed, **sizes):
    """Sizes are of the rate, in ns/day. The link adds 1 ns of white noise."""
    rng, count = np.random.default_rng(seed), len(DAYS)
    frequencies = np.fft.rfftfreq(4 * count).clip(1 / (4 * count))
    flicker = np.fft.rfft(rng.normal(size=4 * count)) / np.sqrt(2 * np.pi * frequencies)
    shapes = {
        "white": rng.normal(size=count),
        "flicker": np.fft.irfft(flicker)[:count],
        "walk": rng.normal(size=count).cumsum(),
        "drift": DAYS,
        "reversing": np.minimum(DAYS, 1.1 * count - DAYS),
        "annual": np.sin(DAYS / 58.13 + rng.uniform(0, 6)),
        "steps": (rng.normal(size=count) * (rng.random(count) < 1 / 250)).cumsum(),
    }
    offset_ns = sum(size * shapes[name] for name, size in sizes.items()).cumsum()
    mjd = 57_000 + 37 * seed + DAYS
    return Series(mjd, offset_ns + rng.normal(size=count))


@pytest.mark.soak
def test_the_defaults_beat_the_tuned_law_on_varied_clocks():
    ratios = {}
    for seed, (name, sizes) in enumerate([*CLOCKS.items()] * 2, 100):
        clock = record(seed, **sizes)
        for schedule in ("monthly", "weekly"):
            ours = score("", clock, replay(clock, name, schedule, UNLIMITED).corrections).rms_ns
            tuned = min(
                score("", clock, corrections_by(law, clock, schedule)).rms_ns for law in LAWS
            )
            ratios[name, schedule, seed] = ours / tuned
    mean, worst = np.exp(np.log(list(ratios.values())).mean()), max(ratios, key=ratios.get)
    print(f"FIGURE {len(ratios)} cases: mean {mean:.2f}, worst {ratios[worst]:.2f} for {worst}")
    assert mean <= 0.90 and ratios[worst] <= 1.10
