"""The GPS and Galileo orbits of a RINEX 3 navigation file. A damaged record costs only itself."""

import statistics
from collections.abc import Iterator, Sequence

from timesteer.formats.gnss import rinex
from timesteer.gnss.messages import Ionosphere, LeapSeconds, Message
from timesteer.gnss.orbits import TERMS, Ephemeris
from timesteer.gnss.times import ERA_S, nearest
from timesteer.units import SECONDS_PER_DAY

_WIDTH, _LINES_READ = 19, 7
_ON_E5A, _CLOCK_FOR_E5A, _CLOCK_FOR_E5B = 1 << 1, 1 << 8, 1 << 9  # among Galileo's sources
# The record's values in their order. Galileo has its sources where GPS has the codes on L2.
_ORDER = (
    "af0 af1 af2 issue crs delta_n m0 cuc e cus sqrt_a toe cic omega0 cis i0 crc omega omega_dot "
    "i_dot sources _ _ _ health group_delay e5b_delay"
)
_NAMES = _ORDER.split()


def read_orbits(lines: Sequence[str], name: str, doubts: list[str]) -> Iterator[Message]:
    numbered = enumerate(lines, 1)
    terms: dict[str, tuple[float, ...]] = {}
    for number, line in rinex.header(numbered, name):
        if (leap_s := rinex.leap_seconds_in(line)) is not None:
            yield LeapSeconds(leap_s)
        elif rinex.label(line) == "IONOSPHERIC CORR" and line[:4] in ("GPSA", "GPSB"):
            try:
                terms.setdefault(
                    line[:4], tuple(_number(line[n : n + 12]) for n in (5, 17, 29, 41))
                )
            except ValueError as error:
                doubts.append(f"{name}:{number}: line skipped: {error}.")
    dates = []
    for number, record in _records(numbered):
        try:
            toc = rinex.instant(record[0][3:23].split())[0]
            yield _ephemeris(record, toc)
            dates.append(toc)
        except (ValueError, IndexError) as error:
            why = error if isinstance(error, ValueError) else "it is cut short"
            doubts.append(f"{name}:{number}: orbit skipped: {why}.")
    if len(terms) == 2 and dates and any(terms["GPSB"]):
        midnight = statistics.median_low(dates) // SECONDS_PER_DAY * SECONDS_PER_DAY
        yield Ionosphere(midnight, terms["GPSA"], terms["GPSB"])


def _records(numbered: rinex.Numbered) -> Iterator[tuple[int, list[str]]]:
    """Those of GPS and Galileo. A record goes on while its lines are indented."""
    start, record = 0, list[str]()
    for number, line in numbered:
        if line[:1].strip():
            yield from [(start, record)] * bool(record)
            ours = line[0] in "GE" and line[1:3].strip().isdecimal()
            start, record = number, [line] * ours
        elif record and line.strip():
            record.append(line)
    yield from [(start, record)] * bool(record)


def _number(text: str) -> float:
    try:
        return float(text.replace("D", "e").replace("d", "e"))
    except ValueError:
        if not text.strip():
            return 0.0
        raise ValueError(f"{text.strip()!r} is not a number") from None


def _ephemeris(record: list[str], toc: int) -> Ephemeris:
    if len(record) <= _LINES_READ:  # the last line holds nothing that is needed
        raise IndexError
    texts = [line[n : n + _WIDTH] for line in record[:_LINES_READ] for n in range(4, 80, _WIDTH)]
    if any((len(line.rstrip()) - 4) % _WIDTH for line in record[:_LINES_READ]):
        raise ValueError("a number is cut short, or not in its columns")
    of = dict(zip(_NAMES, map(_number, texts[1:]), strict=True))
    whole = [of[key] for key in ("issue", "health", "sources", "toe")]
    if not all(abs(each) < 1e9 for each in whole):
        raise ValueError("its numbers cannot be those of an orbit")
    issue, health, sources, toe = map(round, whole)
    satellite, galileo = record[0][:3].replace(" ", "0"), record[0][0] == "E"
    # Where no clock is named, only I/NAV can have a delay for E5b.
    likely = bool(of["e5b_delay"]) or not sources & _ON_E5A
    is_inav = galileo and not sources & _CLOCK_FOR_E5A and (sources & _CLOCK_FOR_E5B > 0 or likely)
    of["e5b_delay"] *= is_inav
    dates = nearest(toe, toc) % ERA_S, toc % ERA_S
    ephemeris = Ephemeris(
        satellite, issue, not health, is_inav, *dates, *map(of.__getitem__, TERMS)
    )
    if not ephemeris.is_plausible:
        raise ValueError("its numbers cannot be those of an orbit")
    return ephemeris
