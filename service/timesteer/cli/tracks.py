"""`timesteer tracks`: CGGTTS from a receiver's raw observations."""

import re
import sys
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from timesteer.cli.files import blaming, files_in, warn, write_file
from timesteer.cli.output import progress, tell
from timesteer.errors import InputError
from timesteer.gnss.signals import SIGNALS, SignalName

if TYPE_CHECKING:
    from timesteer.gnss.recording import Recording
    from timesteer.gnss.schedule import Period

_ANYWHERE = (6_378_137.0, 0.0, 0.0)


def tracks(
    paths: Annotated[
        list[Path], typer.Argument(help="Observations and orbits: RINEX 3, UBX or SBF.")
    ],
    day: Annotated[
        int | None,
        typer.Option(min=44_244, max=99_999, help="The MJD.", show_default="the files' own"),
    ] = None,
    signal: Annotated[
        SignalName,
        typer.Option(help="GPS C1; P1 with P2; C1 with L2C; or Galileo E1 with E5a."),
    ] = "L1C",
    position: Annotated[
        str | None, typer.Option(metavar="X,Y,Z", help="Of the antenna, in m.")
    ] = None,
    internal_delay_ns: Annotated[
        str | None, typer.Option(metavar="A[,B]", help="Of receiver and antenna, for each code.")
    ] = None,
    cable_delay_ns: Annotated[float, typer.Option(help="From antenna to receiver.")] = 0.0,
    reference_delay_ns: Annotated[float, typer.Option(help="From UTC(lab) to receiver.")] = 0.0,
    lab: Annotated[str, typer.Option(help="The laboratory's acronym, for the header.")] = "LAB",
    receiver: Annotated[str, typer.Option(help="The receiver, for the header.")] = "GNSS",
    calibration_id: Annotated[str | None, typer.Option(help="For the header.")] = None,
    file_code: Annotated[
        str | None, typer.Option(help="For the file's name: laboratory and receiver, as PT09.")
    ] = None,
    output_folder: Annotated[
        Path | None, typer.Option(help="Write the file there, under its standard name.")
    ] = None,
) -> None:
    """Print a day's CGGTTS 2E, made from a receiver's observations and the broadcast orbits."""
    from timesteer.formats.gnss import cggtts_writing as cggtts
    from timesteer.gnss.doubts import clock_faults, empty_periods, stand_in
    from timesteer.gnss.earth import checked_position, position_text
    from timesteer.gnss.survey import survey
    from timesteer.gnss.tracking import Station, make_tracks

    labels = cggtts.Labels(lab, receiver, calibration_id, file_code)
    for key, text in labels._asdict().items():
        pattern = cggtts.FILE_CODE_PATTERN if key == "file_code" else cggtts.TEXT_PATTERN
        if text is not None and not re.fullmatch(pattern, text):
            form = "four letters or digits" if key == "file_code" else "1 to 40 ASCII characters"
            raise InputError(f"--{key.replace('_', '-')}: must be {form}.")
    codes = SIGNALS[signal].codes
    internal = _numbers("--internal-delay-ns", internal_delay_ns) if internal_delay_ns else []
    if internal and len(internal) != len(codes):
        raise InputError(f"--internal-delay-ns: {signal} takes one for each of {', '.join(codes)}.")
    if not all(
        abs(ns) <= cggtts.LARGEST_DELAY_NS for ns in (*internal, cable_delay_ns, reference_delay_ns)
    ):
        raise InputError(f"A delay must be a number within ±{cggtts.LARGEST_DELAY_NS:g} ns.")
    with blaming("--position"):
        antenna = checked_position(_numbers("--position", position)) if position else None

    recording = _recording(paths)
    periods, chosen = _periods(recording, day), recording.signal(signal)
    delays = dict(zip(codes, internal, strict=False))
    station = Station(antenna or _ANYWHERE, delays, cable_delay_ns, reference_delay_ns)
    found, mjd = survey(recording, periods, station), periods[0].mjd
    if not antenna:
        fits = f" The observations fit {position_text(found.position)}." if found else ""
        raise InputError(f"--position: is missing. Give the antenna's X,Y,Z, in m.{fits}")
    if found and found.is_wrong:
        tell(f"Warning: {found.text}.")
    outcome = make_tracks(recording, periods, chosen, station)
    if not outcome.tracks:
        raise InputError(f"MJD {mjd} has no {signal} track: {outcome.why_none(chosen)}.")
    faults = clock_faults(outcome.tracks)
    doubts = [
        stand_in(chosen, station),
        empty_periods(recording, periods, outcome.tracks, chosen, station)[1],
        *(
            f"{text}. {count} periods are printed without its whole milliseconds"
            for text, count in Counter(faults.values()).items()
        ),
    ]
    warn([f"Warning: {each}." for each in doubts if each])
    count = len({each.period for each in outcome.tracks})
    rest = f"; {outcome.why_none(chosen)}" if outcome.left_out else ""
    tell(f"MJD {mjd}: {len(outcome.tracks)} tracks in {count} periods{rest}.")
    rows = "".join(f"{cggtts.row(track, chosen)}\n" for track in outcome.tracks)
    text = cggtts.header(chosen, station, labels, mjd) + rows
    if output_folder:
        _write(output_folder / cggtts.file_name(chosen, labels, mjd), text, signal)
    else:
        sys.stdout.write(text)


def _numbers(option: str, text: str) -> list[float]:
    try:
        return [float(each) for each in re.split(r"\s*[,;]\s*|\s+", text.strip("[]() "))]
    except ValueError:
        raise InputError(f"{option}: {text!r} is not numbers with commas between them.") from None


def _recording(paths: list[Path]) -> "Recording":
    """In a folder, a file of another kind is passed over with a warning."""
    from timesteer.formats.gnss.files import add_to, glance, read_messages
    from timesteer.gnss.recording import Recording

    files, recording, doubts = files_in(paths), Recording(), list[str]()
    with progress("Reading", len(files)) as advance:
        for path in files:
            if path in paths or glance(path):
                add_to(recording, read_messages(path, doubts), path)
            else:
                doubts.append(f"{path}: skipped: it is not RINEX, UBX or SBF.")
            advance(1)
    warn(doubts)
    if not recording.epochs:
        raise InputError("The files hold no dated observation of GPS or Galileo.")
    if not recording.orbits:
        raise InputError("The files hold no orbits. Add that day's RINEX navigation file.")
    return recording


def _periods(recording: "Recording", day: int | None) -> "list[Period]":
    periods = recording.periods
    days = Counter(each.mjd for each in periods)
    if not days:
        raise InputError("The observations lie between two tracks. A track takes 13 minutes.")
    (usual, most), *others = days.most_common(2)
    listed = f"MJD {min(days)}" + f" to {max(days)}" * (len(days) > 1)
    if day is None and others and 2 * others[0][1] > most:
        raise InputError(f"The observations are of {listed}. Choose with --day.")
    if day is not None and day not in days:
        raise InputError(f"--day: the observations are of {listed}, and not of {day}.")
    return [each for each in periods if each.mjd == (day or usual)]


def _write(path: Path, text: str, signal: str) -> None:
    with suppress(OSError):  # writing the file says why
        path.parent.mkdir(parents=True, exist_ok=True)
        if set(re.findall(rb"(?m) (L3[CP]) \w\w$", path.read_bytes())) - {signal.encode()}:
            raise InputError(f"{path}: holds another signal. Give another --file-code.")
    write_file(path, text.encode())
    print(path)
