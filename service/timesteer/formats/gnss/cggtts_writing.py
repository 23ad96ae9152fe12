"""Tracks as CGGTTS 2E."""

import math
import re
from typing import NamedTuple

from timesteer import __version__
from timesteer.formats.cggtts_rows import TrackLine, TrackReader, checksum
from timesteer.gnss.schedule import TRACK_S
from timesteer.gnss.signals import SYSTEM_NAMES, Signal
from timesteer.gnss.tracking import Line, Made, Station
from timesteer.instants import date_of

TEXT_PATTERN, FILE_CODE_PATTERN = r"^[!-~]([ -~]{0,38}[!-~])?$", r"^[A-Za-z0-9_]{4}$"
LARGEST_DELAY_NS = 1e5
_TITLES = (
    "SAT CL  MJD  STTIME TRKL ELV AZTH   REFSV      SRSV     REFSYS    SRSYS  DSG IOE MDTR SMDT "
    "MDIO SMDI {}FR HC FRC CK"
)
_UNITS = (
    "             hhmmss  s  .1dg .1dg    .1ns     .1ps/s     .1ns    .1ps/s .1ns     "
    ".1ns.1ps/s.1ns.1ps/s{}"
)
_REMARKS: dict[tuple[str, ...], str] = {
    ("C1", "C2"): "L3C IS C1 WITH L2C, NO P CODE",
    ("C1", "P2"): "C1 FOR P1, NO C1P1 BIASES",
}


class Labels(NamedTuple):
    lab: str
    receiver: str
    calibration_id: str | None = None
    file_code: str | None = None  # two letters for the laboratory, and two for the receiver


def file_name(signal: Signal, labels: Labels, mjd: int) -> str:
    usual = re.sub(r"[^A-Za-z0-9]", "", labels.lab)[:2].upper().ljust(4, "_")
    frequencies = "Z" if signal.is_dual else "M"
    return (
        f"{signal.system}{frequencies}{labels.file_code or usual}{mjd // 1000:02}.{mjd % 1000:03}"
    )


def header(signal: Signal, station: Station, labels: Labels, mjd: int) -> str:
    delays = zip(station.delays_ns(signal), signal.codes, strict=True)
    internal = [f"{ns:6.1f} ns ({SYSTEM_NAMES[signal.system]} {code})" for ns, code in delays]
    internal += [""] * (not signal.is_dual)  # a comma as R2CGGTTS writes it, which pycggtts needs
    lines = [
        "CGGTTS     GENERIC DATA FORMAT VERSION = 2E",
        f"REV DATE = {date_of(mjd)}",
        f"RCVR = {labels.receiver} timesteer {__version__}",
        "CH = 99",
        f"IMS = {labels.receiver if signal.is_dual else 99999}",
        f"LAB = {labels.lab}",
        *(f"{axis} = {m:+.2f} m" for axis, m in zip("XYZ", station.position, strict=True)),
        "FRAME = ITRF",
        f"COMMENTS = {_REMARKS.get(signal.codes, 'NO COMMENTS')}",
        f"INT DLY = {', '.join(internal)}     CAL_ID = {labels.calibration_id or 'NA'}",
        f"CAB DLY = {station.cable_delay_ns:6.1f} ns",
        f"REF DLY = {station.reference_delay_ns:6.1f} ns",
        f"REF = UTC({labels.lab})",
        "CKSUM = ",
    ]
    lines[-1] += checksum("".join(lines))
    measured = ("MSIO SMSI ISG ", ".1ns.1ps/s.1ns") if signal.is_dual else ("", "")
    return "\n".join([*lines, "", _TITLES.format(measured[0]), _UNITS.format(measured[1]), ""])


def row(track: Made, signal: Signal) -> str:
    mjd, minute = track.period[:2]
    fields = [
        f"{track.satellite} FF {mjd:5} {minute // 60:02}{minute % 60:02}00 {TRACK_S:4}",
        _field(10 * track.elevation_deg, 3),
        _field(round(10 * track.azimuth_deg) % 3600, 4),
        *(_field(10 * track.refsv.middle_ns, 11, "+"), _slope(track.refsv, 6)),
        *(_field(10 * track.refsys.middle_ns, 11, "+"), _slope(track.refsys, 6)),
        *(_field(10 * track.refsys.scatter_ns, 4), _field(track.issue, 3)),
        *(_field(10 * track.troposphere.middle_ns, 4), _slope(track.troposphere, 4)),
        *(_field(10 * track.ionosphere.middle_ns, 4), _slope(track.ionosphere, 4)),
    ]
    if signal.is_dual:
        fields += [*fields[-2:], _field(10 * track.ionosphere.scatter_ns, 3)]
    text = " ".join([*fields, " 0  0", signal.name, ""])
    return text + checksum(text)


def track_line(track: Made, signal: Signal) -> TrackLine:
    """As a partner reads it, so that both ends of a link use the same numbers."""
    line = TrackReader().read(row(track, signal))
    assert line
    return line


def _slope(line: Line, width: int) -> str:
    return _field(1e4 * line.slope_ns_per_s, width, "+")


def _field(value: float, width: int, sign: str = "") -> str:
    """Nines stand for what does not fit."""
    text = f"{round(value):{sign}{width}}" if math.isfinite(value) else ""
    return text if len(text) == width else sign.ljust(width, "9")
