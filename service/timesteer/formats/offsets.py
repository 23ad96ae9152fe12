"""Which cells of a table hold a clock's offsets: by a known format, or else by choice."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import PurePath

from timesteer.errors import InputError
from timesteer.formats.conventions import Unit
from timesteer.formats.measures import NS, SECOND, TIMES, Measure
from timesteer.formats.table.choice import choose, is_frequency
from timesteer.formats.table.columns import Column, Span
from timesteer.formats.table.converting import Wanted
from timesteer.formats.table.layout import TEMPO2
from timesteer.formats.table.rows import Rows
from timesteer.formats.table.table import Table, described
from timesteer.formats.table.units import unit_of

_LARGEST_OFFSET_NS = 1e12
_SAYS_FREQUENCY = re.compile(
    r"(?i)fractional[ _]freq|frequency (data|values|offsets?|differences?)\b|"
    r"(type|data)\s*[:=]\s*freq"
)
_SAYS_PHASE = re.compile(
    r"(?i)phase|removed|subtracted|corrected|offset\W+\d|unit\W+[munp]?s\b|\bin [munp]s\b"
)


def offsets_of(
    table: Table,
    among: Sequence[Column],
    to: Measure,
    column: Column | None = None,
    usual: Unit | None = None,
) -> list[Wanted]:
    """One column; or two, of which the second is subtracted from the first."""
    largest, heading = _LARGEST_OFFSET_NS / 10.0**to.power, table.layout.heading
    wanted = partial(Wanted, to=to, low=-largest, high=largest)
    if column is None and not table.asked and _is_tempo(table):
        unit, columns = _of_the_format(table, TIMES["us"], "TEMPO"), table.layout.columns[2:0:-1]
        return [wanted(_without_code(each), unit, literal=True) for each in columns]
    if column is None and heading and _is_tempo2(table) and among:
        column = choose(table, among[:1])
        if column.measure is None:
            return [wanted(column, _of_the_format(table, SECOND, "TEMPO2"), literal=True)]
    column = column or choose(table, among)
    if _holds_frequencies(table, column):
        raise InputError(
            f"{table.name}: {column.label} holds frequencies, not time offsets. `timesteer "
            "stability --frequency` analyses those. If they are offsets, title the column "
            "offset_ns."
        )
    return [wanted(column, unit_of(table, column, usual))]


def as_one(rows: Rows, wanted: Sequence[Wanted]) -> str:
    """Leaves one array of values, and describes it."""
    if len(wanted) == 1:
        return described(wanted[0])
    rows.values = [(rows.values[0] - rows.values[1]).round(6 + (wanted[0].to or NS).power)]
    return f"{wanted[0].column.label} minus {described(wanted[1])}, as TEMPO does"


def _holds_frequencies(table: Table, column: Column) -> bool:
    """By its title or unit; or else by the heading. y may be just the second axis of a plot."""
    if column.measure or column.title.surely_offsets or column.title.role == "frequency":
        axis = column.title.words in ("y", "f") and table.hints.unit and not column.measure
        if axis:
            table.doubt(
                f"{column.label} is taken for offsets. `stability --frequency` takes frequencies."
            )
        return is_frequency(column) and not axis
    lines = table.layout.above_titles
    return any(map(_SAYS_FREQUENCY.search, lines)) and not any(map(_SAYS_PHASE.search, lines))


def _is_tempo2(table: Table) -> bool:
    """Its first line names two time scales. In a .clk file, one may have any name."""
    line = table.layout.heading[0]
    named = re.fullmatch(r"#\s*\S+\s+\S+\s*", line) and re.search(r"\b(UTC|TAI|TT|GPS)\b", line)
    loosely = named and table.name.removesuffix(".gz").endswith(".clk") and not table.layout.titles
    return bool(loosely or TEMPO2.fullmatch(line))


def _is_tempo(table: Table) -> bool:
    """An MJD, two offsets, and the observatory's code: by its titles, or by its name and form."""
    layout, dating = table.layout, table.layout.dating
    offsets, codes = layout.columns[1:3], layout.columns[3:4]
    if not dating or [(t.form, t.column.number) for t in dating.terms] != [("mjd", 1)]:
        return False
    if [each.kind for each in offsets] != ["number", "number"]:
        return False
    if any(re.search(r"(?i)eeco-ref|nist-ref", line) for line in layout.heading):
        return True
    if any(each.title.measure or each.title.role in ("uncertainty", "error") for each in offsets):
        return False
    coded = bool(codes) and all(len(cell) == 1 for cell in codes[0].filled)
    ruled = any(re.match(r"\s*={5,}(\s+=+){3}", line) for line in layout.heading)
    in_ns = all(each.decimals == 3 for column in offsets for each in column.numbers)
    named = re.fullmatch(r"(?i)time.*\.dat(\.gz)?", PurePath(table.name).name)
    return bool(named) and (coded or (in_ns and (ruled or not offsets[0].varies)))


def _without_code(column: Column) -> Column:
    """An observatory's code may be s, which is no unit there."""
    cells = [cell.partition(" ")[0] for cell in column.sample]
    return replace(column, span=Span(column.span.first, column.span.first), sample=cells)


def _of_the_format(table: Table, unit: Measure, kind: str) -> Measure:
    if (given := table.hints.unit) and TIMES[given] != unit:
        table.doubt(f"a {kind} file is in {unit.name}, so {given} is not used.")
    return unit
