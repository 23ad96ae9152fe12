"""One CGGTTS row at a time, of version 01, 02 or 2E: from a stream, or out of the ordinary."""

import re
from dataclasses import dataclass

from timesteer.formats.dates import FIRST_MJD, LAST_MJD
from timesteer.instants import day_of, instant_of
from timesteer.metrology.tracks import Track
from timesteer.units import NS_PER_DAY, NS_PER_SECOND

# The column at which the checksum ends, by whether MSIO and FRC are among the columns.
_ROW_ENDS = {(False, False): 103, (True, False): 117, (False, True): 113, (True, True): 127}
ENDS_WITH_SIGNAL = (113, 127)
HEADER = re.compile(r"\s*(C?GGTTS |hhmmss|[A-Z][A-Z_ ]*=)")
_INTEGER = re.compile(r" *[-+]?\d+", re.ASCII)
TENTHS_PER_SECOND = 10 * NS_PER_SECOND
OVERFLOWED_INTEGER = 2**31 - 1
_CORRECTED = ("igs", "igr")  # as IOE, in files that the BIPM has changed without new checksums
_ROLLOVER_DAYS, _ROLLOVER_MARGIN_DAYS = 7 * 1024, 60


@dataclass(frozen=True)
class TrackLine:
    track: Track
    text: str  # as it came, with the columns that `track` leaves out


class TrackReader:
    """Learns the layout from a header. Where it joined after the header, a row's length tells."""

    def __init__(self) -> None:
        self.row_end: int | None = None

    def read(self, line: str) -> TrackLine | None:
        """A track, or None for a header line. A damaged row raises ValueError."""
        line = line.rstrip()
        if line.startswith(("SAT CL", "PRN CL")):
            self.row_end = _ROW_ENDS["MSIO" in line, "FRC" in line]
            return None
        if not line or HEADER.match(line):
            return None
        end = len(line) if len(line) in _ROW_ENDS.values() else self.row_end
        if self.row_end and line[self.row_end : self.row_end + 1] == " ":
            end = self.row_end  # further columns follow the checksum
        if end is None or len(line) < end or not line.isascii():
            raise ValueError(f"{line[:30]!r} is not a whole CGGTTS row")
        expected = checksum(line[: end - 2])
        if line[end - 2 : end].upper() not in (expected, "GG") and line[77:80] not in _CORRECTED:
            raise ValueError(f"the row's checksum is {line[end - 2 : end]!r}, not {expected!r}")
        return TrackLine(_track(line, end), line)


def checksum(text: str) -> str:
    """Of a row or of the header, up to where the checksum stands."""
    return f"{sum(text.encode(errors='replace')) % 256:02X}"


def date_problem(start_ns: int, now_ns: int) -> str | None:
    """Why a track that arrives now cannot have its date; None when it can."""
    age_days = (now_ns - start_ns) / NS_PER_DAY
    if age_days < -1:
        return f"tracks are dated in the future, MJD {day_of(start_ns)}"
    if abs(age_days - _ROLLOVER_DAYS) < _ROLLOVER_MARGIN_DAYS:
        return "tracks are dated 1024 weeks ago: the receiver has missed a GPS week rollover"
    return None


def _track(line: str, end: int) -> Track:
    clock = line[13:19].replace(" ", "0")
    mjd, length_s = _field(line[7:12], "MJD"), _field(line[20:24], "TRKL")
    if not re.fullmatch(r"([01]\d|2[0-3])[0-5]\d[0-5]\d", clock):
        raise ValueError(f"STTIME {line[13:19]!r} is not a time of day")
    if mjd is None or not FIRST_MJD <= mjd < LAST_MJD or length_s is None:
        raise ValueError("the row's MJD or TRKL is missing")
    seconds = 3600 * int(clock[:2]) + 60 * int(clock[2:4]) + int(clock[4:])
    refsys = _field(line[53:64], "REFSYS")
    if refsys is not None:  # some receivers give a negative offset as almost one second
        refsys -= TENTHS_PER_SECOND * round(refsys / TENTHS_PER_SECOND)
    return Track(
        satellite=satellite_name(line[:3]),
        signal=line[end - 6 : end - 3].strip() if end in ENDS_WITH_SIGNAL else "",
        start_ns=instant_of(mjd) + seconds * NS_PER_SECOND,
        length_s=length_s,
        elevation_deg=_tenths(_field(line[25:28], "ELV")),
        refsys_ns=_tenths(refsys),
        dsg_ns=_tenths(_field(line[72:76], "DSG")),
    )


def satellite_name(field: str) -> str:
    name = field.strip()
    if name.isdigit():  # before version 2E, GLONASS slots are numbered from 101
        return f"R{int(name) - 100:02}"[:3] if int(name) > 100 else f"G{int(name):02}"[:3]
    return name.replace(" ", "0")


def _field(text: str, name: str) -> int | None:
    """None for a field that is filled, to its whole width, with nines or asterisks."""
    if "*" in text or (text[0] in "+-9" and not text[1:].strip("9")):
        return None
    if not _INTEGER.fullmatch(text):
        raise ValueError(f"{name} {text!r} is not a number")
    return None if abs(int(text)) == OVERFLOWED_INTEGER else int(text)


def _tenths(value: int | None) -> float | None:
    return None if value is None else value / 10
