"""In which unit of time a column's values are."""

import re
from collections.abc import Iterable

from timesteer.errors import InputError
from timesteer.formats.conventions import Unit
from timesteer.formats.measures import TIMES, Measure, measure_named, times_mentioned
from timesteer.formats.table.columns import Column
from timesteer.formats.table.heading import is_units_row
from timesteer.formats.table.layout import Layout
from timesteer.formats.table.table import Table
from timesteer.formats.table.titles import title_of

_A_FACTOR = re.compile(
    r"(?i)(?<![a-z])[x*\u00d7] ?1(0+|e-?\d+)\b|s/10+\b|scal(e|ing) factor.*|multiplier\W+\d.*"
)


def unit_of(table: Table, column: Column, usual: Unit | None = None) -> Measure | None:
    """None if each value has its own beside it. `usual` is this kind of file's custom."""
    name, given = table.name, table.hints.unit
    texts = [column.title.name, *table.layout.above_titles]
    if factor := next(filter(None, map(_A_FACTOR.search, texts)), None):
        table.doubt(f"it says {factor[0]!r}, but no such factor is applied.")
    if stated := column.measure:
        if stated.kind != "time":
            raise InputError(
                f"{name}: {column.label} is in {stated.name}, and is no clock's offset."
            )
        if given and not column.title.measure and any(not each.measure for each in column.numbers):
            return TIMES[given]
        if given and TIMES[given] not in (column.measures or [stated]):
            table.doubt(f"the file says that it is in {stated.name}, so {given} is not used.")
        return column.title.measure
    mentioned = units_mentioned(table.layout, column, given)
    if given:
        return TIMES[given]
    uncertainties = (c.measure for c in table.numeric if c.title.role in ("uncertainty", "error"))
    mentioned = mentioned or {each for each in uncertainties if each and each.kind == "time"}
    if len(mentioned) == 1:
        return mentioned.pop()
    if usual and not mentioned:
        return TIMES[usual]
    raise InputError(
        f"{name}: the file does not say in which unit its offsets are. "
        "Give --unit s, us or ns, or title the column offset_ns."
    )


def units_mentioned(layout: Layout, column: Column, given: Unit | None) -> set[Measure]:
    """Apart from the column itself. They may be those of other things, so they overrule nothing."""
    lines, titles = layout.above_titles, layout.titles
    lines += [column.title.text] * (len(column.title.text) > 1)
    lines += [each.title.text for each in layout.others if each.kind == "text"]
    if titles and not titles.fit:
        lines.append(" ".join(w for w in titles.line.split() if title_of(w).role != "uncertainty"))
    mentioned = {measure for line in lines for measure in times_mentioned(line)}
    if layout.alignment and titles:  # between blanks, a row of units may not show whose they are
        rows = (line for line in layout.above_titles if is_units_row(line, layout.delimiter))
        mentioned |= _times(cell.strip("()[]") for row in rows for cell in row.split())
    for other in layout.others:
        if other.kind == "text" and other.title.role == "unit":
            if len(own := _times(other.filled)) > 1:
                raise InputError(f"{layout.name}: {other.label} varies. Put it next to the values.")
            mentioned = own or mentioned
    if given and len(mentioned) == 1 and TIMES[given] not in mentioned:
        said = mentioned.pop().name
        raise InputError(
            f"{layout.name}: it speaks of {said}, but the unit given is {given}. If the offsets "
            f"are in {said}, give that. If they are in {given}, title them offset_{given}."
        )
    return mentioned


def _times(cells: Iterable[str]) -> set[Measure]:
    return {each for each in map(measure_named, cells) if each and each.kind == "time"}
