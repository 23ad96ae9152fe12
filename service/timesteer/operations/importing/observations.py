"""Tracks from a receiver's files of observations and orbits, for folders and for `import`."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import chain
from pathlib import Path

from timesteer.config.sections.references import ReceiverSection
from timesteer.errors import InputError
from timesteer.formats.cggtts import TrackFile
from timesteer.formats.cggtts_rows import TrackLine
from timesteer.formats.gnss.cggtts_writing import track_line
from timesteer.formats.gnss.files import Glance, add_to, glance, read_messages
from timesteer.gnss.doubts import clock_faults, empty_periods, stand_in
from timesteer.gnss.recording import Recording
from timesteer.gnss.schedule import TRACK_S
from timesteer.gnss.survey import survey
from timesteer.gnss.tracking import NO_IONOSPHERE, NO_ORBIT, Station, make_tracks
from timesteer.metrology.tracks import Tracks
from timesteer.operations.importing.sources import Parsed, parsed_tracks
from timesteer.units import SECONDS_PER_DAY

_ORBITS_NEAR_S, _FILES_KEPT = 3 * SECONDS_PER_DAY // 2, 12
_USUALLY_LOST, _SLIGHT = 0.1, "slight"


@lru_cache(maxsize=2**16)
def _glance(path: Path, stamp: object) -> Glance | None:
    return glance(path)


def glances(paths: Iterable[Path]) -> dict[Path, Glance]:
    """Of those that are RINEX, UBX or SBF. What is wrong with a file is said in its turn."""
    found = {}
    for path in paths:
        with suppress(InputError, OSError):
            if seen := _glance(path, (path.stat().st_size, path.stat().st_mtime_ns)):
                found[path] = seen
    return found


class ObservationFiles:
    """A file's tracks need its orbits, and the files before and after it, in whatever order."""

    def __init__(self, name: str, section: ReceiverSection, known: Mapping[Path, Glance]) -> None:
        self._name, self._section = name, section
        dated = sorted((each.second, path) for path, each in known.items() if each.second)
        self._orbits = {p: second for second, p in dated if known[p].kind == "orbits"}
        self._observed = {p: second for second, p in dated if known[p].kind != "orbits"}
        self.grave: dict[str, str] = {}  # the last doubt of each kind that must stay in sight
        self._done: set[Path] = set()
        self._read = lru_cache(_FILES_KEPT)(_read)

    def parse(self, path: Path, now_ns: int, *, late: bool = False) -> Parsed:
        """A file of orbits has no tracks, unless it may be `late`: then those that it serves."""
        if (station := self._section.station) is None:
            raise InputError(
                f"{path}: holds raw observations or orbits. To make tracks of them, give "
                f"receivers.{self._name}.position_m, and the delays."
            )
        recording, doubts = self._read(path)
        lines, doubts = list[TrackLine](), list(doubts)
        if recording.epochs:
            lines = [] if path in self._done else self._tracks(path, station, doubts)
        elif not recording.orbits:
            doubts.append(f"{path}: holds no dated observation or orbit of GPS or Galileo.")
        elif not late and not self._observed:
            raise InputError(f"{path}: holds only orbits. Import it with the observations.")
        elif late and path in self._orbits:
            for other, second in self._observed.items():
                if abs(second - self._orbits[path]) <= _ORBITS_NEAR_S and other not in self._done:
                    with suppress(InputError):
                        lines += self._tracks(other, station, doubts)
        rows = [tuple(vars(line.track).values()) for line in lines]
        file = TrackFile(Tracks.of(rows), [line.text for line in lines], doubts, None, False)
        return parsed_tracks(self._name, file, str(path), now_ns)

    def _tracks(self, path: Path, station: Station, doubts: list[str]) -> list[TrackLine]:
        own, recording = self._read(path)[0], Recording()
        first, last = min(own.epochs), max(own.epochs)
        for other in (*self._companions(path, first, last), path):
            with suppress(*[InputError] * (other != path)):
                part = self._read(other)[0]
                near = (e for s, e in part.epochs.items() if first - TRACK_S <= s <= last + TRACK_S)
                add_to(recording, chain(part.navigation(), near), other)
        periods = [p for p in recording.periods if p.slots[0] <= last and p.slots[-1] >= first]
        whole = [p for p in periods if all(slot in recording.epochs for slot in p.slots)]
        lines, found = list[TrackLine](), dict[str, str]()  # the doubts, by their kind
        unserved = False
        for signal in map(recording.signal, self._section.signals) if periods else ():
            tracks, left_out = make_tracks(recording, whole, signal, station)
            unserved |= bool(left_out[NO_ORBIT] + left_out[NO_IONOSPHERE])
            faults = clock_faults(tracks)
            lines += [track_line(each, signal) for each in tracks if each.period not in faults]
            share, text = empty_periods(recording, periods, tracks, signal, station)
            found[signal.name if share > _USUALLY_LOST else _SLIGHT] = text
            if not share and left_out[NO_ORBIT] > 2 * _USUALLY_LOST * len(tracks):
                found[signal.name] = f"{left_out[NO_ORBIT]} {signal.name} tracks have {NO_ORBIT}"
            if tracks and (text := stand_in(signal, station) or ""):
                found["P1"] = f"{text}. Give C1 too in internal_delay_ns"
            if faults:
                since = min(faults)
                found["clock"] = (
                    f"{len(faults)} periods are left out, from {since.text} on: {faults[since]}"
                )
        if (fit := survey(recording, whole, station)) and fit.is_wrong:
            found["position"] = fit.text
        texts = {kind: f"{path}: {text}." for kind, text in found.items() if text}
        if unserved and not lines and "clock" not in texts:
            first_text = next(iter(texts.values()), f"{path}: gives no track.")
            raise InputError(f"{first_text} It needs a navigation file of that day that has them.")
        doubts += texts.values()
        self.grave |= {kind: text for kind, text in texts.items() if kind != _SLIGHT}
        self._done.add(path)
        return lines

    def _companions(self, path: Path, first: int, last: int) -> list[Path]:
        """The orbits of those days, and each file that may reach to within a track of this one."""
        chosen = []
        for starts, reach_s in ((self._orbits, _ORBITS_NEAR_S), (self._observed, TRACK_S)):
            before = max((s for s in starts.values() if s < first - reach_s), default=0)
            chosen += [p for p, s in starts.items() if before <= s <= last + reach_s and p != path]
        return chosen


def _read(path: Path) -> tuple[Recording, list[str]]:
    recording, doubts = Recording(), list[str]()
    add_to(recording, read_messages(path, doubts), path)
    return recording, doubts
