import numpy as np
import pytest

from timesteer.formats.cggtts import parse_cggtts
from timesteer.formats.text import read_lines
from timesteer.metrology.common_view import (
    ChoiceError,
    Filters,
    Selection,
    chosen,
    compare,
    daily_value,
    track_differences,
)
from timesteer.metrology.tracks import Tracks

EPOCH_NS = 960 * 10**9


def track(satellite, refsys_ns, epoch=0, length_s=780, dsg_ns=1.0, elevation=45.0, signal="L1C"):
    return satellite, signal, epoch * EPOCH_NS, length_s, elevation, refsys_ns, dsg_ns


def epochs(local, remote=None, all_in_view=False, **filters):
    return compare(
        Tracks.of(local), remote and Tracks.of(remote), Filters(**filters), all_in_view=all_in_view
    )


def test_only_whole_quiet_high_shared_tracks_are_compared_and_a_later_row_wins():
    local = [track("G01", 99), track("G01", 10), track("G02", 9, length_s=600)]
    local += [
        track("G03", 9, dsg_ns=21),
        track("G04", None),
        track("G05", 9),
        track("G06", 9, epoch=1),
    ]
    local += [track("G07", 9, elevation=14)]
    remote = [track(name, 3) for name in ("G01", "G02", "G03", "G04", "G06", "G07")]
    found = epochs(local, remote, elevation_mask_deg=15)
    assert (found.middle_ns.tolist(), found.offset_ns.tolist(), found.tracks.tolist()) == (
        [390 * 10**9],
        [7],
        [1],
    )


def test_high_satellites_weigh_more_and_a_bad_one_not_at_all():
    tracks = [track("G01", 10, elevation=90), track("G02", 15, elevation=30)]
    assert epochs(tracks).offset_ns == pytest.approx([11])
    good = [track(f"G{n:02}", 10 + n % 2, epoch) for epoch in range(3) for n in range(4)]
    assert epochs([*good, track("G09", 13_000, elevation=90)]).offset_ns == pytest.approx(
        [10.5] * 3
    )


def test_all_in_view_needs_no_shared_satellite():
    local, remote = [track("G01", 10), track("G02", 12)], [track("G03", 3), track("G04", 5)]
    assert len(epochs(local, remote).offset_ns) == 0
    assert epochs(local, remote, all_in_view=True).offset_ns == pytest.approx([7])


@pytest.mark.parametrize("memory", [1, 4])
def test_stated_uncertainties_match_the_scatter_even_when_epochs_are_correlated(memory):
    rng, errors, by_epoch = np.random.default_rng(0), [], []
    for _ in range(150):
        shared = np.convolve(rng.normal(0, 1, 89 + memory), np.ones(memory), "valid") * (memory > 1)
        elevations = rng.uniform(15, 90, (90, 6))
        values = 5 + shared[:, None] + rng.normal(0, 1 / np.sin(np.radians(elevations)))
        found = epochs(
            [
                track(f"G0{n}", values[e, n] + 0.1 * e, e - 45, elevation=elevations[e, n])
                for e in range(90)
                for n in range(6)
            ]
        )
        by_epoch.append((found.offset_ns - 5 - shared - 0.1 * np.arange(90)) / found.sigma_ns)
        daily = daily_value(found, 0)
        errors.append((daily.offset_ns - 5 - 0.1 * (45 - 390 / 960)) / daily.sigma_ns)
    assert np.std(by_epoch) == pytest.approx(1, abs=0.08)
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(1, abs=0.25)


def test_a_day_is_never_extrapolated():
    assert daily_value(epochs([track("G01", 1, epoch) for epoch in range(-5, 45)]), 0) is None


@pytest.mark.parametrize(
    ("local", "remote", "selection", "problem"),
    [
        (["G01 L1C", "G01 L2P"], ["G01 L1C"], {}, "signal: here gives L1C, L2P"),
        (["G01 L1C", "R01 L1C"], ["G01 L1C"], {}, "system: here gives G, R"),
        (["G01 L3P"], ["G01 "], {}, "remote_signal: here gives L3P and there L1C"),
        (["G01 L3P"], ["G01 L1C"], {"signal": "L3P"}, "remote_signal: there gives L1C, not L3P"),
        (["G01 L1C"], None, {"signal": "L2P"}, "signal: here gives L1C, not L2P"),
        (["G01 L3P"], ["G01 L1C"], {"remote_signal": "L1C"}, None),
        (["G01 L1C", "E01 E1"], ["G01 ", "E01 E1"], {"signal": "E1"}, None),
        (["G01 L1C"], ["G01 ", "R01 L1C"], {}, None),
    ],
)
def test_signals_and_systems_are_never_mixed_silently(local, remote, selection, problem):
    def tracks(names):
        return names and Tracks.of([track(name[:3], 0, signal=name[4:]) for name in names])

    try:
        both = chosen(tracks(local), tracks(remote), Selection(**selection), ("here", "there"))
    except ChoiceError as error:
        assert problem and f"{error.option}: {error}".startswith(problem)
    else:
        assert (problem, [len(each) for each in both]) == (None, [1, 1])


@pytest.mark.parametrize(
    ("local", "remote", "expected"),
    [
        ("openttp/javad/*", "openttp/trimble/*", (1303, -2447.0, 5.8)),
        ("groundstate/GMRX0157.607", "groundstate/GMRX0257.607", (699, -17.5, 2.7)),
    ],
)
def test_real_receivers_give_the_published_differences(shared, local, remote, expected):
    def tracks(pattern):
        paths = (shared / "data/cggtts").glob(pattern)
        return Tracks.joined([parse_cggtts(read_lines(path), "").tracks for path in paths])

    values = track_differences(tracks(local), tracks(remote), Filters()).offset_ns
    assert (len(values), np.median(values), np.std(values)) == pytest.approx(expected, abs=0.051)
    for all_in_view in (False, True):
        found = compare(tracks(local), tracks(remote), Filters(), all_in_view=all_in_view)
        assert np.median(found.offset_ns) == pytest.approx(expected[1], abs=1)
        assert found.offset_ns.std() < expected[2]
