import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from timesteer.formats.cggtts import parse_cggtts
from timesteer.metrology.track_jumps import jumps_in
from timesteer.metrology.tracks import Tracks

PERIOD_NS, PERIODS = 960 * 10**9, 120


def tracks(added_ns, satellites=6, slope_ns=0.0, seed=0, periods=range(PERIODS)):
    """On one frequency, with a daily wave of the ionosphere."""
    noise = np.random.default_rng(seed).normal(0, 3, (max(periods) + 1, satellites))
    return Tracks.of(
        [
            (
                f"G{s:02}",
                "L1C",
                n * PERIOD_NS,
                780,
                45.0,
                added_ns(n) + slope_ns * n + wave + noise[n, s],
                2.0,
            )
            for n in periods
            for wave in [15 * np.sin(n / 14.3)]
            for s in range(satellites)
        ]
    )


@settings(max_examples=25)
@given(
    size=st.sampled_from([(70, 1), (-90, 2), (987, 1), (987, 2), (-960, 8), (1e6, 1)]),
    first=st.integers(60, PERIODS - 8),
    slope_ns=st.floats(-200, 200),
    seed=st.integers(0, 99),
)
def test_a_jump_is_found_once_with_its_size_even_if_it_takes_several_periods(
    size, first, slope_ns, seed
):
    size_ns, count = size
    assert jumps_in(tracks(lambda _: 0, 6, slope_ns, seed)) == []
    (jump,) = jumps_in(
        tracks(lambda n: size_ns * np.clip((n - first + 1) / count, 0, 1), 6, slope_ns, seed)
    )
    assert jump.start_ns == first * PERIOD_NS and jump.size_ns == pytest.approx(size_ns, abs=15)


def test_one_satellite_alone_needs_the_next_period_to_agree():
    assert jumps_in(tracks(lambda n: 987 * (n in (50, PERIODS - 1)), satellites=1)) == []
    assert len(jumps_in(tracks(lambda n: 987 * (n >= PERIODS - 2), satellites=1))) == 1


def test_a_gap_of_days_is_no_jump_but_hides_none():
    periods = [*range(90), *range(400, 403)]
    assert jumps_in(tracks(lambda _: 0, slope_ns=5, periods=periods)) == []
    assert len(jumps_in(tracks(lambda n: 987 * (n > 90), slope_ns=5, periods=periods))) == 1


def test_real_files_have_no_jump_but_the_one_in_a_gorgy_file(shared):
    """Its REFSYS goes from -1123 to -1021 ns over a gap of an hour, and stays."""
    paths = [*(shared / "data/cggtts").rglob("*.*"), *(shared / "data/gnss/nist").glob("r2*")]
    texts = [
        gzip.decompress(p.read_bytes()) if p.suffix == ".gz" else p.read_bytes() for p in paths
    ]
    files = [parse_cggtts(text.decode("latin-1").splitlines(), "") for text in texts]
    found = [
        (p.name, round(j.size_ns, -1))
        for p, f in zip(paths, files, strict=True)
        for j in jumps_in(f.tracks)
    ]
    assert len(files) > 15 and found == [("GZSY8259.508", 100)]
