"""`timesteer tracks`: against R2CGGTTS on real data, and against the truth of a simulated sky."""

import gzip
import re
import sys

import hatanaka
import numpy as np
import pycggtts
import pytest

from tests.gnss.real import NIST, NIST_STATION, nist_day
from tests.gnss.simulated import (
    DAY,
    POSITION,
    START,
    observations,
    orbits,
    raw_bytes,
    true_refsys_ns,
)
from timesteer.formats.cggtts import parse_cggtts
from timesteer.gnss.earth import Place
from timesteer.gnss.schedule import periods_of
from timesteer.gnss.signals import SIGNALS
from timesteer.gnss.survey import survey
from timesteer.gnss.times import leap_seconds
from timesteer.gnss.tracking import Station, make_tracks
from timesteer.simulation.emulators import sky
from timesteer.simulation.emulators.septentrio import SeptentrioEmulator
from timesteer.simulation.emulators.ublox import UbloxEmulator

HOUR = START, START + 3600


@pytest.fixture
def tracks(tmp_path, timesteer):
    def run(*options, position=POSITION, **contents):
        files = contents or {"obs": observations(*HOUR), "nav": orbits(*HOUR)}
        for name, content in files.items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        place = ("--position", position) if position else ()
        return timesteer("tracks", *(tmp_path / name for name in files), *place, *options)

    return run


def read(result):
    file = parse_cggtts(result.out.splitlines(), "printed")
    assert (result.status, file.warnings, file.unfinished, file.header_sum_wrong) == (
        0,
        [],
        None,
        False,
    )
    return list(file.tracks)


def rows_of(text):
    return {(w[0], w[3]): w for w in map(str.split, text.splitlines()) if w[1:2] == ["FF"]}


def theirs(shared, name):
    path = shared / f"data/gnss/nist/r2cggtts_{name}_59945.cggtts.gz"
    return rows_of(gzip.decompress(path.read_bytes()).decode())


@pytest.mark.parametrize(
    ("signal", "name"), [("L3P", "GPS_L3P"), ("L1C", "GPS_C1"), ("L3E", "GAL_L3E")]
)
def test_the_tracks_of_a_real_day_are_those_of_r2cggtts(shared, signal, name):
    nist = nist_day(shared)
    made = make_tracks(nist, nist.periods, SIGNALS[signal], NIST_STATION).tracks
    ours = {(t.satellite, "{:02}{:02}00".format(*divmod(t.period.minute, 60))): t for t in made}
    rows = theirs(shared, name)
    pairs = [(ours[key], row) for key, row in rows.items() if key in ours]
    assert len(pairs) >= 0.98 * max(len(rows), len(ours))
    errors = np.array([track.refsys.middle_ns - int(row[9]) / 10 for track, row in pairs])
    same = np.array([track.issue == int(row[12]) for track, row in pairs])
    rms = np.sqrt([np.mean(errors**2), np.mean(errors[same] ** 2)])
    print(f"{signal}: {len(pairs)} of {len(rows)}, mean {errors.mean():.3f}, rms {rms.round(3)}")
    assert abs(errors.mean()) <= 0.3 and rms[0] <= 1.2 and rms[1] <= 0.1 and same.mean() > 0.77


def test_each_column_of_a_packed_real_day_is_that_of_r2cggtts(shared, timesteer):
    folder = shared / "data/gnss/nist"
    result = timesteer(
        *("tracks", next(folder.glob("*.crx.gz")), next(folder.glob("BRDC*")), "--day", 59_945),
        *("--signal", "L3E", "--position", ",".join(map(str, NIST))),
        *(
            "--internal-delay-ns",
            "31.4,30.1",
            "--cable-delay-ns",
            275.5,
            "--reference-delay-ns",
            88,
        ),
    )
    ours, rows = rows_of(result.out), theirs(shared, "GAL_L3E")
    assert (
        len(read(result)) == len(pycggtts.loads(result.out).tracks) and "arning" not in result.err
    )
    both = np.array([[ours[key][4:22], row[4:22]] for key, row in rows.items() if key in ours], int)
    assert len(both) > 580 and (np.percentile(abs(both[:, 0] - both[:, 1]), 95, axis=0) <= 3).all()


@pytest.mark.parametrize("error_m", [(0, 0, 0), (2, 0, 0), (0, 0, -3), (4e6, -3e6, 0)])
def test_real_tracks_show_a_wrong_position_and_the_one_that_fits(shared, error_m):
    nist = nist_day(shared)
    given = tuple((NIST + np.array(error_m) @ Place.of(NIST).axes).tolist())
    found = survey(nist, nist.periods[:: 4 if max(error_m) > 9 else 1], Station(given))
    assert found.is_wrong == any(error_m) and found.position == pytest.approx(NIST, abs=0.8)


@pytest.mark.parametrize("signal", ["L1C", "L3P", "L3C"])
def test_tracks_give_the_laboratorys_true_offset_less_its_delays(tracks, signal):
    internal = "10" if signal == "L1C" else "10,10"
    delays = ("--internal-delay-ns", internal, "--cable-delay-ns", 100, "--reference-delay-ns", 7)
    result = tracks("--signal", signal, *delays)
    found = read(result)
    assert len({each.start_ns for each in found}) == 3 and {each.signal for each in found} == {
        signal
    }
    assert [t.refsys_ns for t in found] == pytest.approx(
        [true_refsys_ns(t) - 103 for t in found], abs=0.3
    )
    assert len(pycggtts.loads(result.out).tracks) == len(found) and "arning" not in result.err
    assert ("NO P CODE" in result.out) == (signal == "L3C")


@pytest.mark.parametrize("kind", [UbloxEmulator, SeptentrioEmulator])
def test_a_receivers_own_log_needs_no_other_file_even_across_the_weeks_end(tracks, kind):
    saturdays = (periods_of(mjd)[-1] for mjd in range(DAY, DAY + 70, 7))
    last = next(p for p in saturdays if p.slots[0] // sky.WEEK_S < p.slots[-1] // sky.WEEK_S)
    log = raw_bytes(kind, range(last.start - 800, last.start + 800))
    found = read(tracks("--day", last.mjd, log=gzip.compress(log)))
    found = [each for each in found if each.start_ns == found[-1].start_ns]
    assert len(found) > 4 and found[0].start_ns // 10**9 % 86_400 == 60 * last.minute
    assert [t.refsys_ns for t in found] == pytest.approx(list(map(true_refsys_ns, found)), abs=0.3)


def test_files_give_the_same_tracks_however_they_are_cut_packed_ordered_or_saved(tracks):
    whole, middle = tracks(), START + 1500
    early, late = observations(START, middle), observations(middle, HOUR[1])
    packed = gzip.compress(hatanaka.rnx2crx(early.encode()))
    windows = orbits(*HOUR).replace("\n", "\r\n").encode("utf-16")
    assert tracks(a=windows, b=late, c=packed, again=late) == whole
    assert tracks(joined=early + late, nav=orbits(*HOUR)) == whole


def test_a_wrong_position_is_named_with_the_one_that_fits(tracks):
    x, y, z = sky.ANTENNA_M
    result = tracks("--signal", "L3P", position=f"{x + 20},{y},{z}")
    fitted = re.search(r"wrong by \d\d\.\d m. The position that fits is (\S+):", result.err)[1]
    assert read(result) and list(map(float, fitted.split(","))) == pytest.approx([x, y, z], abs=2)
    unplaced = tracks(position=None)
    assert unplaced.status == 2 and f"The observations fit {x:.0f}"[:-1] in unplaced.err


def test_a_free_clock_and_a_missing_p1_are_warned_of(tracks):
    nav = orbits(*HOUR)
    assert "its clock runs free" in tracks(obs=observations(*HOUR, fed=False), nav=nav).err
    result = tracks("--signal", "L3P", obs=observations(*HOUR).replace("C1W", "S1W"), nav=nav)
    assert read(result) and "no P1" in result.err and "(GPS C1)" in result.out


def test_a_millisecond_step_within_a_track_is_taken_off_and_told(tracks):
    """It is in every range from then on."""
    header, *epochs = observations(*HOUR).split(">")
    device_steps = 1e-3 * sky.LIGHT_M_PER_S
    later = [
        re.sub(r"\d{8}\.\d{3}", lambda m: f"{float(m[0]) + device_steps:.3f}", e)
        for e in epochs[50:]
    ]
    stamped = [e.replace(".0000000", ".0010000") for e in later]
    result = tracks(obs=">".join([header, *epochs[:50], *stamped]), nav=orbits(*HOUR))
    assert "+1 ms from UTC(lab)" in result.err
    assert [t.refsys_ns for t in read(result)] == pytest.approx(
        [t.refsys_ns for t in read(tracks())], abs=0.11
    )


def test_a_clock_offset_that_a_converter_took_off_is_put_back_or_refused(tracks):
    text = observations(*HOUR, more=(("     1", "RCV CLOCK OFFS APPL"),))
    assert (
        "obs:6: the receiver's clock offset has been taken off"
        in tracks(obs=text, nav=orbits(*HOUR)).err
    )
    given = re.sub(r"(?m)^(>.*)$", r"\1       0.000000040000", text)
    moved = [t.refsys_ns - 40 for t in read(tracks(obs=given, nav=orbits(*HOUR)))]
    assert moved == pytest.approx([t.refsys_ns for t in read(tracks())], abs=0.11)


def test_a_damaged_line_costs_one_track_and_an_unhealthy_satellite_its_own(tracks):
    clean, lines = read(tracks()), observations(*HOUR).splitlines(keepends=True)
    place = next(n for n in range(600, 700) if lines[n].startswith(clean[-1].satellite))
    lines[place] = lines[place][:9] + lines[place][10:]
    result = tracks(obs="".join(lines), nav=orbits(*HOUR))
    assert f"obs:{place + 1}: line skipped" in result.err and len(read(result)) == len(clean) - 1
    healthy = " 2.000000000000D+00 0.000000000000D+00"
    nav = re.sub(
        rf"(?s)({clean[0].satellite} .*?){re.escape(healthy)}",
        rf"\1{healthy[:20]}1{healthy[21:]}",
        orbits(*HOUR),
    )
    result = tracks(obs=observations(*HOUR), nav=nav)
    assert read(result) == [t for t in clean if t.satellite != clean[0].satellite]
    assert "an unhealthy satellite" in result.err


def test_the_file_is_written_under_its_standard_name(tracks, tmp_path):
    result = tracks("--signal", "L3P", "--file-code", "XY01", "--output-folder", tmp_path / "out")
    assert result.out == f"{tmp_path}/out/GZXY0160.000\n"
    assert (tmp_path / "out/GZXY0160.000").read_text() == tracks("--signal", "L3P").out
    other = tracks("--signal", "L3C", "--file-code", "XY01", "--output-folder", tmp_path / "out")
    assert other.status == 2 and "holds another signal" in other.err


OBS, NAV = observations(START, START + 1800), orbits(*HOUR)
REFUSALS = {
    "hold no orbits": ((), {"obs": OBS}),
    "no dated observation": ((), {"nav": NAV}),
    "obs: is not RINEX, UBX or SBF": ((), {"obs": "MJD,ns\n60000,1\n"}),
    "obs:1: this is RINEX 2.11": ((), {"obs": OBS.replace("3.04", "2.11")}),
    "has no END OF HEADER": ((), {"obs": OBS[:170]}),
    "the gzip file is damaged": ((), {"obs": gzip.compress(OBS.encode())[:-99]}),
    "no orbit for that time": ((), {"obs": OBS, "nav": orbits(START + 86_400, START + 86_400)}),
    "no terms of the ionosphere": ((), {"obs": OBS, "nav": NAV.replace("GPSA", "QZSA")}),
    "no GAL satellite has E1 and E5a": (("--signal", "L3E"), {"obs": OBS, "nav": NAV}),
    "to 60000, and not of 60002": (("--day", 60_002), {"obs": OBS, "nav": NAV}),
    "another receiver": ((), {"obs": OBS, "other": observations(START, START + 60, fed=False)}),
    "one for each of P1, P2": (("--signal", "L3P", "--internal-delay-ns", "3"), {"obs": OBS}),
    "--position: is not on the ground": (("--position", "45,7.5,300"), {"obs": OBS}),
    "A delay must be a number": (("--cable-delay-ns", "nan"), {"obs": OBS}),
    "--lab: must be": (("--lab", "A\nCKSUM = 00"), {"obs": OBS}),
}


@pytest.mark.parametrize("words", REFUSALS)
def test_what_gives_no_tracks_is_refused_with_its_cause(tracks, words):
    options, files = REFUSALS[words]
    result = tracks(*options, **files)
    assert (result.status, result.out) == (2, "") and words in result.err


def test_without_the_unpacker_the_remedy_is_named(tracks, monkeypatch):
    packed = hatanaka.rnx2crx(OBS)
    monkeypatch.setitem(sys.modules, "hatanaka", None)
    assert "its extra `hatanaka`" in tracks(obs=packed).err


def test_the_schedule_and_the_leap_seconds_are_the_published_ones():
    assert [each.minute for each in periods_of(60_258)[:2]] == [10, 26]
    assert {len(periods_of(mjd)) for mjd in range(60_000, 60_010)} == {89, 90}
    assert [leap_seconds(mjd) for mjd in (44_244, 51_179, 57_753, 57_754)] == [0, 13, 17, 18]
    assert (leap_seconds(60_000, 17), leap_seconds(63_000, 19), leap_seconds(63_000, 0)) == (
        18,
        19,
        18,
    )
