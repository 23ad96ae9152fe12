import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from timesteer.metrology import thinning
from timesteer.units import NS_PER_DAY

WIDTH = 100


def ranges(times, values, width):
    buckets = times // width
    return [(b, values[buckets == b].min(), values[buckets == b].max()) for b in set(buckets)]


@st.composite
def records(draw):
    """Whole numbers, so that ties are common and the arithmetic is exact. Some are before 1970."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    count, noise = draw(st.integers(1, 400)), draw(st.sampled_from([1, 3, 1000]))
    times = rng.choice([0, 1, 2, 7, 350], count, p=[0.2, 0.5, 0.2, 0.09, 0.01]).cumsum() - 150
    values = draw(st.integers(-50, 50)) * times + rng.integers(0, noise, count)
    values += rng.integers(-5000, 5000, count) * (rng.random(count) < 0.02)
    order = np.lexsort((values, times))
    return times[order], values[order].astype(float)


@given(records(), st.integers(-60, 60), st.integers(1, 4))
def test_an_outline_has_the_extremes_of_every_wider_bucket_about_any_line(record, slope, wider):
    times, values = record
    kept, level = thinning.outline(times, values, WIDTH), values - slope * times
    shown = kept[thinning.extremes(times[kept], level[kept], wider * WIDTH)]
    assert ranges(times[shown], level[shown], wider * WIDTH) == ranges(times, level, wider * WIDTH)
    assert len(shown) <= 2 * len(set(times // (wider * WIDTH)))


@given(st.sets(st.integers(0, 9), max_size=4), st.integers(3, 40), st.integers(1, 50))
def test_an_outline_has_the_gaps_of_its_record(buckets, length, offset):
    starts = [2 * WIDTH * bucket + WIDTH // 2 + offset for bucket in sorted(buckets)]
    times = np.setdiff1d(np.arange(21 * WIDTH), [s + n for s in starts for n in range(1, length)])
    kept = thinning.outline(times, np.random.default_rng(0).normal(size=len(times)), WIDTH)
    for shown in (kept, np.arange(len(times))):
        gaps = thinning.gaps(times[shown], np.diff(shown, prepend=-1), 0)
        assert times[shown[gaps]].tolist() == starts


def test_a_change_of_pace_is_no_gap_nor_is_a_silence_too_short_to_see():
    times = np.cumsum([1000] * 8 + [1] * 8 + [20] + [1] * 8 + [90] + [1] * 8)
    assert thinning.gaps(times, np.ones_like(times), 50).tolist() == [24]
    assert thinning.gaps(times[:1], np.ones(1, int), 0).tolist() == []


def test_a_smooth_curve_does_not_fill_an_outline_nor_hide_a_spike():
    times = np.arange(1800)
    values = (times - 600.0) ** 2
    values[1234] -= 10_000
    kept = thinning.outline(times, values, 1800)
    assert {0, 600, 1234, 1799} <= set(kept) and len(kept) < 2 * thinning.MOST_CORNERS


def test_neither_a_step_nor_a_spike_tilts_the_trend():
    days = np.arange(100)
    values = 130.0 * days + 1e4 * (days > 70) + 1e9 * (days == 3)
    assert thinning.trend(days * NS_PER_DAY, values) == pytest.approx((0, 0, 130))
    assert thinning.trend(np.array([5, 5]), np.array([1.0, 3.0])) == (5, 2, 0)
