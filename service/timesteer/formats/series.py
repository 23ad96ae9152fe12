"""A series: dates, and one offset for each. docs/files.md lists the forms that are read."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from timesteer.errors import InputError
from timesteer.formats.conventions import NO_HINTS, Hints, Unit
from timesteer.formats.habits import screen
from timesteer.formats.measures import NS, SECOND, TIMES, Measure
from timesteer.formats.table.choice import choose, is_frequency, unit_of
from timesteer.formats.table.columns import Column, Span
from timesteer.formats.table.converting import Wanted
from timesteer.formats.table.layout import TEMPO2
from timesteer.formats.table.rows import Rows, mjds_of
from timesteer.formats.table.table import Table, described
from timesteer.metrology.arrays import Floats

_LARGEST_OFFSET_NS = 1e12
_SAYS_FREQUENCY = re.compile(
    r"(?i)fractional[ _]freq|frequency (data|values|offsets?|differences?)\b|(type|data)\s*[:=]\s*freq"
)


@dataclass(frozen=True, eq=False)
class Series:
    mjd: Floats  # ascending, without repeats
    offset_ns: Floats
    warnings: tuple[str, ...] = ()  # of what is left out
    name: str | None = None  # of the difference, where the file tells: see `names`
    sigma_ns: tuple[float | None, ...] = ()  # empty where the file gives none
    remarks: tuple[str, ...] = ()  # what was understood, and what is in doubt


def parse_series(
    lines: Sequence[str], name: str, hints: Hints = NO_HINTS, *, usual: Unit | None = None
) -> Series:
    """Read what can be read. Each row that is left out gets a warning that names its line."""
    return read_series(Table(lines, name, hints), usual=usual)


def read_series(
    table: Table,
    column: Column | None = None,
    *,
    usual: Unit | None = None,
    label: str | None = None,
) -> Series:
    table.need_dates()
    wanted = offsets_of(table, table.numeric, NS, column, usual)
    rows = table.dated(wanted, label=label)
    taken = as_one(rows, wanted)
    screen(table, rows, 0, wanted[0])
    rows.keep(~np.isnan(rows.values[0]))
    if not len(rows.lines):
        raise table.nothing_usable(rows)
    if len(rows.lines) > 2 and rows.values[0].min() == rows.values[0].max():
        table.doubts.append(f"{table.name}: all its offsets are {rows.values[0][0]:g} ns.")
    remarks = table.summary(rows, [taken]), *table.doubts
    return Series(
        mjds_of(rows.time_ns), rows.values[0], tuple(rows.losses.warnings), remarks=remarks
    )


def offsets_of(
    table: Table,
    among: Sequence[Column],
    to: Measure,
    column: Column | None = None,
    usual: Unit | None = None,
) -> list[Wanted]:
    """One column; or two, of which the second is subtracted from the first."""
    largest = _LARGEST_OFFSET_NS / 10.0**to.power
    heading = table.layout.heading
    if column is None and not table.asked and _is_tempo(table):
        columns, unit = table.layout.columns[2:0:-1], _of_the_format(table, TIMES["us"], "TEMPO")
        return [
            Wanted(_without_code(each), unit, to, -largest, largest, literal=True)
            for each in columns
        ]
    if column is None and heading and TEMPO2.fullmatch(heading[0]) and among:
        column = choose(table, among[:1])
        if column.measure is None:
            return [
                Wanted(
                    column,
                    _of_the_format(table, SECOND, "TEMPO2"),
                    to,
                    -largest,
                    largest,
                    literal=True,
                )
            ]
    column = column or choose(table, among)
    weak = column.title.words in ("y", "f") and table.hints.unit and not column.measure
    said = not (column.measure or column.title.role == "offset") and says_frequency(table)
    if (is_frequency(column) and not weak) or said:
        raise InputError(
            f"{table.name}: {column.label} holds frequencies, not time offsets. `timesteer "
            "stability --frequency` analyses those. If they are offsets, title the column offset_ns."
        )
    return [Wanted(column, unit_of(table, column, usual), to, -largest, largest)]


def says_frequency(table: Table) -> bool:
    titles = table.layout.titles
    lines = [line for line in table.layout.heading if not (titles and line == titles.line)]
    phases = any(re.search(r"(?i)phase|unit\W+[munp]?s\b|\bin [munp]s\b", line) for line in lines)
    return not phases and any(map(_SAYS_FREQUENCY.search, lines))


def as_one(rows: Rows, wanted: Sequence[Wanted]) -> str:
    """Leaves one array of values, and describes it."""
    if len(wanted) == 1:
        return described(wanted[0])
    rows.values = [(rows.values[0] - rows.values[1]).round(6 + (wanted[0].to or NS).power)]
    return f"{wanted[0].column.label} minus {described(wanted[1])}, as TEMPO does"


def _is_tempo(table: Table) -> bool:
    """time*.dat: an MJD, two offsets, and the observatory's code of one character."""
    layout = table.layout
    columns, dating = layout.columns, layout.dating
    if not (
        dating and dating.terms[0].form == "mjd" and len(dating.terms) == 1 and len(columns) >= 3
    ):
        return False
    if not (dating.uses(columns[0]) and columns[1].kind == columns[2].kind == "number"):
        return False
    if any(re.search(r"(?i)eeco-ref|nist-ref", line) for line in layout.heading):
        return True
    coded = len(columns) > 3 and all(len(cell) == 1 for cell in columns[3].filled)
    ruled = any(re.match(r"\s*={5,}(\s+=+){3}", line) for line in layout.heading)
    named = re.fullmatch(r"(?i)time.*\.dat(\.gz)?", PurePath(table.name).name)
    decimals = all(each.decimals == 3 for column in columns[1:3] for each in column.numbers)
    plain = not any(
        each.title.measure or each.title.role in ("uncertainty", "error") for each in columns[1:3]
    )
    return bool(
        plain
        and layout.delimiter == " "
        and named
        and (coded or ((ruled or not columns[1].varies) and decimals))
    )


def _without_code(column: Column) -> Column:
    """An observatory's code may be s, which is no unit there."""
    cells = [cell.partition(" ")[0] for cell in column.sample]
    return replace(column, span=Span(column.span.first, column.span.first), sample=cells)


def _of_the_format(table: Table, unit: Measure, kind: str) -> Measure:
    if (given := table.hints.unit) and TIMES[given] != unit:
        table.doubts.append(
            f"{table.name}: a {kind} file is in {unit.name}, so {given} is not used."
        )
    return unit
