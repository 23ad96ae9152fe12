import numpy as np
import pytest

from timesteer.formats.cggtts import parse_cggtts
from timesteer.formats.text import read_lines
from timesteer.metrology.common_view import Track, epoch_medians, track_differences


def track(satellite, refsys_ns, start_ns=0, length_s=780, dsg_ns=1.0):
    return Track(satellite, "L1C", start_ns, length_s, 45.0, refsys_ns, dsg_ns)


def test_only_whole_quiet_shared_tracks_are_compared():
    local = [track("G01", 10), track("G02", 9, length_s=600), track("G03", 9, dsg_ns=21)]
    local += [track("G04", None), track("G05", 9), track("G06", 9, start_ns=1)]
    remote = [track(name, 3) for name in ("G01", "G02", "G03", "G04", "G06")]
    assert track_differences(local, remote) == [(390 * 10**9, 7)]


def test_one_bad_satellite_does_not_move_an_epoch():
    tracks = [track("G01", 10), track("G02", 11), track("G03", 13_000)]
    assert epoch_medians(track_differences(tracks, None)) == [(390 * 10**9, 11)]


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
        return [row.track for path in paths for row in parse_cggtts(read_lines(path), "")[0]]

    values = [value for _, value in track_differences(tracks(local), tracks(remote))]
    assert (len(values), np.median(values), np.std(values)) == pytest.approx(expected, abs=0.051)
