from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from timesteer.errors import InputError
from timesteer.formats.cggtts import parse_cggtts
from timesteer.formats.cggtts_rows import TrackReader, date_problem
from timesteer.formats.text import read_lines
from timesteer.instants import instant_of
from timesteer.simulation.emulators import receiver

ROW = receiver.row(8, 60_258, 10, -28.1).rstrip()


def changed(start, text):
    body = ROW[: start - 1] + text + ROW[start - 1 + len(text) : -2]
    return f"{body}{sum(body.encode()) % 256:02X}"


def test_a_row_is_read_without_its_header():
    track = TrackReader().read(ROW).track
    assert (track.satellite, track.signal, track.refsys_ns) == ("G08", "L1C", -28.1)
    assert track.start_ns == instant_of(60_258) + 600 * 10**9


@given(st.integers(0, len(ROW) - 3), st.characters(min_codepoint=33, max_codepoint=126))
def test_any_one_wrong_character_is_noticed(position, character):
    if ROW[position] != character:
        with suppress(ValueError):
            assert TrackReader().read(ROW[:position] + character + ROW[position + 1 :]) is None


@given(st.text(max_size=130))
def test_junk_is_never_a_track(junk):
    with suppress(ValueError):
        assert TrackReader().read(junk) is None


def test_checksums_may_have_a_leading_zero_or_lower_case():
    rows = [receiver.row(8, 60_258, 10, tenths / 10).rstrip() for tenths in range(0, 10**7, 7919)]
    rows += [changed(78, f"{n:3}") for n in range(99)] + [
        changed(108, chr(c)) for c in range(33, 127)
    ]
    assert any(row[-2] == "0" for row in rows)
    assert all(TrackReader().read(row[:-2] + row[-2:].lower()) for row in rows)


@pytest.mark.parametrize(
    ("start", "text", "field", "expected"),
    [
        (54, "+9999999999", "refsys_ns", None),
        (54, "***********", "refsys_ns", None),
        (54, "+2147483647", "refsys_ns", None),
        (54, "+9999989141", "refsys_ns", -1085.9),
        (54, "       +999", "refsys_ns", 99.9),
        (73, "9999", "dsg_ns", None),
        (73, " 999", "dsg_ns", 99.9),
    ],
)
def test_missing_values_are_judged_by_the_width_of_the_field(start, text, field, expected):
    assert getattr(TrackReader().read(changed(start, text)).track, field) == expected


def test_a_file_keeps_its_good_rows_and_names_the_bad():
    lines = [*receiver.header().splitlines(), ROW, ROW[:60], ROW + " extra"]
    lines[13] = "CKSUM = 00"
    tracks, _, warnings, unfinished, header_sum_wrong = parse_cggtts(lines, "f")
    assert (len(tracks), unfinished, header_sum_wrong) == (2, None, True)
    assert [warning[:5] for warning in warnings] == ["f:19:"]


def one_by_one(lines):
    reader, rows = TrackReader(), []
    for line in lines:
        with suppress(ValueError):
            rows += filter(None, [reader.read(line)])
    return rows


@given(
    st.lists(st.tuples(st.integers(1, 100), st.text(" +-9*012R\u00b0", max_size=11)), max_size=20)
)
def test_reading_all_rows_at_once_gives_what_reading_each_does(edits):
    lines = [*receiver.header().splitlines(), ROW, *(changed(*edit) for edit in edits), ""]
    assert parse_cggtts(lines, "f").lines == one_by_one(lines)


@pytest.mark.parametrize(
    ("version", "titles", "tail", "signal"),
    [
        ("GGTTS GPS DATA FORMAT VERSION = 01", "CK", "", ""),
        ("GGTTS GPS DATA FORMAT VERSION = 01", "MSIO SMSI ISG CK", "  79  -9  031 ", ""),
        ("CGGTTS GPS/GLONASS DATA FORMAT VERSION = 02", "FR HC FRC CK", "-3  5 L1P ", "L1P"),
        (
            "CGGTTS GENERIC DATA FORMAT VERSION = 2E",
            "MSIO SMSI ISG FR HC FRC CK",
            "  79  -9  031  0  0  E1 ",
            "E1",
        ),
    ],
)
def test_each_version_and_constellation_is_read(version, titles, tail, signal):
    names = ["G08", "R12", "E36", "C21", "J01"] if "2E" in version else ["  8", "112"]
    bodies = [name + ROW[3:101] + tail for name in names]
    rows = [f"{body}{sum(body.encode()) % 256:02X}" for body in bodies]
    tracks = parse_cggtts([version, f"SAT CL {titles}", *rows], "f").tracks
    assert tracks.satellite.tolist() == ["G08", "R12", "E36", "C21", "J01"][: len(names)]
    assert {(track.signal, track.refsys_ns) for track in tracks} == {(signal, -28.1)}


def test_a_row_that_is_still_being_written_is_told_from_a_damaged_one():
    file = parse_cggtts([*receiver.header().splitlines(), ROW, ROW[:60]], "f")
    assert (len(file.tracks), file.warnings, file.header_sum_wrong) == (1, [], False)
    assert file.unfinished.startswith("f:19:")


def test_a_file_of_offsets_under_a_cggtts_header_gets_one_message():
    rows = [
        f" 99    58447 00{n:02}42    0 444{12.5:36.2f} {'0' * 40} {'9' * 21}" for n in range(50)
    ]
    with pytest.raises(InputError, match=r"^f:18: its 50 rows are no tracks.*satellite 99"):
        parse_cggtts([*receiver.header().splitlines(), *rows], "f")


@pytest.mark.parametrize("sound", [0, 2])
def test_many_damaged_rows_are_counted_and_not_each_named(sound):
    rows = [ROW[:-2] + "XX"] * 500 + [ROW] * sound + [""]
    file = parse_cggtts([*receiver.header().splitlines(), *rows], "f")
    assert (len(file.tracks), len(file.warnings)) == (sound, 1)
    assert file.warnings[0].startswith("f:18: 500 rows skipped") and "checksum" in file.warnings[0]


def test_the_bipms_corrected_rows_are_read_without_their_checksum():
    row = ROW[:13] + " 010 0" + ROW[19:77] + "igs" + ROW[80:]
    assert TrackReader().read(row).track == TrackReader().read(ROW).track


def test_a_week_rollover_and_a_future_date_are_named():
    track = TrackReader().read(ROW).track
    assert "rollover" in date_problem(track.start_ns, instant_of(60_258 + 7168))
    assert "future" in date_problem(track.start_ns, instant_of(60_250))
    assert date_problem(track.start_ns, instant_of(60_900)) is None


def test_real_files_are_read_or_refused_by_name(shared):
    folder, skipped = shared / "data/cggtts", 0
    for path in (path for path in folder.rglob("*") if path.is_file()):
        if path.name == "CTTS_GAL_30s_E1":
            with pytest.raises(InputError, match="RAW CLOCK RESULTS"):
                parse_cggtts(read_lines(path), path.name)
            continue
        file = parse_cggtts(lines := read_lines(path), path.name)
        assert len(file.tracks) > 20 and file.lines == one_by_one(lines), path
        assert file.header_sum_wrong == path.name.startswith(("GZSY", "GZUG", "EZUG"))
        skipped += len(file.warnings)
    assert skipped == 3  # rows whose fields overflowed
