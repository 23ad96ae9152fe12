"""The pseudoranges of a RINEX 3 file. A damaged line costs only itself."""

from collections.abc import Iterator, Sequence
from itertools import islice

from timesteer.errors import InputError
from timesteer.formats.gnss import rinex
from timesteer.gnss.earth import LIGHT_M_PER_NS
from timesteer.gnss.messages import Epoch, LeapSeconds, Message, Ranges
from timesteer.gnss.signals import Code
from timesteer.gnss.times import day_of_second, leap_seconds

# RINEX's names for each code, the best first
_TYPES: dict[str, dict[Code, str]] = {
    "G": {"C1": "C1C", "P1": "C1W C1P C1Y", "C2": "C2L C2X C2S", "P2": "C2W C2P C2Y C2D"},
    "E": {"E1": "C1C C1X C1B", "E5a": "C5Q C5X C5I"},
}
_OTHER_SYSTEMS, _WIDTH, _BEIDOU_BEHIND_S = "RCJIS", 16, 14


class _Layout:
    """What the header says of the records. An event within the file may change it."""

    def __init__(self) -> None:
        self.time_system, self.clock_applied = "GPS", False
        self.leap_s: int | None = None
        self._types: dict[str, list[str]] = {}
        self._scales: dict[tuple[str, str], int] = {}
        self._system, self._scale = "", 1
        self.columns: dict[str, list[tuple[Code, int, int]]] = {}  # with where and what scale

    def take(self, line: str) -> None:
        label, first = rinex.label(line), line[:1].strip()
        if label == "SYS / # / OBS TYPES":
            self._system = first or self._system
            known = [] if first else self._types.get(self._system, [])
            self._types[self._system] = known + line[6:60].split()
        elif label == "SYS / SCALE FACTOR":
            if first:
                self._system, self._scale = first, int(line[1:6]) or 1
            self._scales |= {(self._system, t): self._scale for t in line[10:60].split() or [""]}
        elif label == "TIME OF FIRST OBS":
            self.time_system = line[48:51].strip() or "GPS"
        elif label == "RCV CLOCK OFFS APPL":
            self.clock_applied = line[:6].strip() == "1"
        self.leap_s = rinex.leap_seconds_in(line) or self.leap_s
        self.columns = {system: list(self._columns(system)) for system in _TYPES}

    def _columns(self, system: str) -> Iterator[tuple[Code, int, int]]:
        types, usual = self._types.get(system, []), self._scales.get((system, ""), 1)
        for code, names in _TYPES[system].items():
            for name in filter(types.__contains__, names.split()):
                yield code, 3 + _WIDTH * types.index(name), self._scales.get((system, name), usual)

    def gps_minus_own_s(self, second: int) -> int:
        if self.time_system in ("GLO", "UTC"):
            return leap_seconds(day_of_second(second), self.leap_s)
        return _BEIDOU_BEHIND_S * (self.time_system == "BDT")


def read_observations(lines: Sequence[str], name: str, doubts: list[str]) -> Iterator[Message]:
    numbered, layout = enumerate(lines, 1), _Layout()
    for number, line in rinex.header(numbered, name):
        _take(layout, line, f"{name}:{number}")
    if layout.leap_s is not None:
        yield LeapSeconds(layout.leap_s)
    epoch: Epoch | None = None
    added_m, due, began = 0.0, 0, 0
    for number, line in numbered:
        if line.startswith(">"):
            yield from _ended(epoch, due, f"{name}:{began}", doubts)
            epoch, began = None, number
            try:
                flag, due = int(line[31:32]), int(line[32:35])
                if flag <= 1:
                    epoch, added_m = _epoch(line, layout, f"{name}:{number}")
                for place, event in islice(numbered, due * (2 <= flag <= 5)):
                    _take(layout, event, f"{name}:{place}")
            except (ValueError, IndexError):
                doubts.append(f"{name}:{number}: epoch skipped: {line[:35]!r} is no date.")
        elif line[60:].startswith(rinex.VERSION):  # of a file that has been joined on
            for place, more in rinex.header(numbered, name):
                _take(layout, more, f"{name}:{place}")
        elif epoch and line.strip():
            if (due := due - 1) < 0:  # the next epoch's own line is lost
                doubts.append(f"{name}:{number}: lines skipped: they belong to no epoch.")
                yield epoch
                epoch = None
            elif line[0] not in _OTHER_SYSTEMS:
                try:
                    _add_ranges(epoch.ranges_m, line, layout, added_m)
                except ValueError as error:
                    doubts.append(f"{name}:{number}: line skipped: {error}.")
    yield from _ended(epoch, due, f"{name}:{began}", doubts)


def _take(layout: _Layout, line: str, place: str) -> None:
    try:
        layout.take(line)
    except ValueError as error:
        raise InputError(f"{place}: {rinex.label(line)} cannot be read.") from error


def _ended(epoch: Epoch | None, due: int, place: str, doubts: list[str]) -> Iterator[Epoch]:
    if epoch:
        doubts += [f"{place}: the epoch lacks {due} of its lines."] * (due > 0)
        yield epoch


def _epoch(line: str, layout: _Layout, place: str) -> tuple[Epoch, float]:
    """With what to add to its ranges: a clock offset that was taken off is the very result."""
    second, fraction_s = rinex.instant(line[1:29].split())
    if layout.clock_applied and not line[41:56].strip():
        raise InputError(
            f"{place}: the receiver's clock offset has been taken off the observations, and is "
            "not given. Convert the raw data again, without that correction."
        )
    offset_s = float(line[41:56]) if layout.clock_applied else 0.0
    epoch = Epoch(second + layout.gps_minus_own_s(second), fraction_s + offset_s, {})
    return epoch, offset_s * 1e9 * LIGHT_M_PER_NS


def _add_ranges(ranges_m: Ranges, line: str, layout: _Layout, added_m: float) -> None:
    satellite, found = line[:3].replace(" ", "0"), {}
    if line[0] not in layout.columns or len(satellite) < 3 or not satellite[1:].isdecimal():
        raise ValueError(f"{line[:3]!r} is no satellite")
    for code, start, scale in layout.columns[line[0]]:
        text = line[start : start + 14]
        if len(text) == 14 and text[10] == "." and text[11:].isdecimal():
            if code not in found and (value := float(text)):
                found[code] = value / scale + added_m
        elif text.strip():
            raise ValueError(f"{text.strip()!r} is no pseudorange, or not in its columns")
    for code, range_m in found.items():
        ranges_m.setdefault(code, {})[satellite] = range_m
