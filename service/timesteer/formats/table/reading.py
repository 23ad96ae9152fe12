"""Reading the chosen columns of all rows, a block of lines at a time."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from timesteer.errors import InputError
from timesteer.formats.lines import Lines, line_ends
from timesteer.formats.measures import times_mentioned
from timesteer.formats.shapes import Cells, Integers, alike, text_of
from timesteer.formats.table.channels import Channel
from timesteer.formats.table.converting import Wanted, nanoseconds, numbers, stamp_fault
from timesteer.formats.table.cutting import cut
from timesteer.formats.table.heading import is_units_row
from timesteer.formats.table.layout import Layout
from timesteer.formats.table.rows import Losses, Rows
from timesteer.formats.table.splitting import is_row, split
from timesteer.formats.table.titles import OF_STAMPS, title_of
from timesteer.formats.table.zoning import said_of_zones
from timesteer.formats.zones import from_local
from timesteer.metrology.arrays import Flags

MOST_VALUES, _MOST_COMPARED = 30_000_000, 200
_LIKE_DATA = re.compile(rb"""[\s"'\[]*[-+.]?\d""")
_COMMENT = re.compile(rb"\n#[^\n]*")


def read_rows(
    lines: Lines,
    layout: Layout,
    wanted: Sequence[Wanted],
    losses: Losses,
    channel: Channel | None = None,
    *,
    sparse: bool = False,
) -> Rows:
    """A row without a date is left out. In a table without dates, it stays as a gap.

    With `sparse`, an empty cell is no loss, and a damaged one costs only itself.
    """
    count = sum(1 + each.split for each in wanted)
    if (len(lines) - 1) * count > MOST_VALUES:
        raise InputError(f"{layout.name}: holds more than the limit of {MOST_VALUES:,} values.")
    kinds = [np.int32, *[np.int64] * bool(layout.dating), *[np.float64] * count]
    arrays: list[NDArray[Any]] = [np.empty(len(lines), kind) for kind in kinds]
    end = 0
    for start, block in zip(lines.starts, lines.blocks, strict=False):
        parts = _Block(block, start, layout, wanted, channel, losses).read(sparse)
        for array, part in zip(arrays, parts, strict=True):
            array[end : end + len(part)] = part
        end += len(parts[0])
    time_ns = arrays[1][:end] if layout.dating else np.zeros(0, np.int64)
    return Rows(arrays[0][:end], time_ns, [each[:end] for each in arrays[-count:]], losses)


class _Block:
    def __init__(
        self,
        block: bytes,
        start: int,
        layout: Layout,
        wanted: Sequence[Wanted],
        channel: Channel | None,
        losses: Losses,
    ) -> None:
        self._block, self._layout, self._wanted = block, layout, wanted
        self._channel, self._losses = channel, losses
        self._terms = layout.dating.terms if layout.dating else ()
        columns = [term.column for term in self._terms] + [each.column for each in wanted]
        columns += [channel.column] if channel else []
        self._cut = cut(block, layout, [c.span for c in columns], every_cell=len(wanted) > 1)
        self._numbers = np.arange(start + 1, start + 1 + len(self._cut.passed), dtype=np.int32)
        self._kept = ~self._cut.passed & (self._numbers >= layout.first)

    def read(self, sparse: bool) -> list[NDArray[Any]]:
        """The numbers of the lines, their instants if they have any, and the values."""
        dating, mark, cells = self._layout.dating, self._layout.mark, self._cut.cells
        dates = list(zip(self._terms, cells, strict=False))
        others = list(zip(self._wanted, cells[len(dates) :], strict=False))
        stamps = [nanoseconds(each, term, dating, mark) for term, each in dates if dating]
        values = [numbers(each, wanted, mark) for wanted, each in others]
        self._pass_over_text(~stamps[0][1] if stamps else np.isnan(values[0][0][0]))
        self._refuse_other_headings()
        if self._channel:
            self._select(self._channel, cells[-1])
        sound, shifted = self._kept.copy(), np.full(len(self._kept), False)
        for (term, each), (_, valid) in zip(dates, stamps, strict=True):
            self._lose(sound, ~valid, partial(_about, each, partial(stamp_fault, term=term)))
        shifted[list(self._cut.faults)] = True
        self._lose(sound, shifted, self._cut.faults.__getitem__)
        found: list[NDArray[Any]] = [self._numbers]
        found += [self._instants([each for each, _ in stamps], sound)] if stamps else []
        kept = sound.copy() if stamps else self._kept
        for (wanted, each), (arrays, damaged) in zip(others, values, strict=True):
            why = partial(_about, each, partial(wanted.fault, mark=mark))
            if sparse:
                self._lose_cells(damaged & sound, wanted, why)
            else:
                self._lose(sound, np.isnan(arrays[0]) if stamps else damaged, why)
            for array in arrays:
                array[shifted] = np.nan
            found += arrays
        return found if kept.all() else [each[kept] for each in found]

    def _pass_over_text(self, unread: Flags) -> None:
        """Rows of empty cells, and a heading that is repeated, as where files have been joined."""
        layout, places = self._layout, np.flatnonzero(unread & self._kept)
        ends = line_ends(self._block) if len(places) else places
        spans = zip(
            np.where(places, ends[places - 1] + 1, 0).tolist(), ends[places].tolist(), strict=True
        )
        verdicts = {line.strip().casefold(): False for line in layout.heading}
        for at, (start, end) in zip(places.tolist(), spans, strict=True):
            if _LIKE_DATA.match(self._block, start, end):
                continue
            line = self._block[start:end].decode()
            if (key := line.strip().casefold()) not in verdicts:
                verdicts[key] = is_row(line) or key.startswith("###")
                if verdicts[key] and len(verdicts) < _MOST_COMPARED and _retitles(line, layout):
                    raise self._other_table(at)
            self._kept[at] = verdicts[key]

    def _refuse_other_headings(self) -> None:
        """A comment further down that gives other titles, another unit or another zone."""
        if b"#" not in self._block:
            return
        heading = self._layout.heading
        units = {_without_units(line): times_mentioned(line) for line in heading[-20:]}
        zones = set(said_of_zones(heading))
        comments = {match[0][1:]: match.start() for match in _COMMENT.finditer(b"\n" + self._block)}
        for text, start in islice(comments.items(), _MOST_COMPARED):
            at, line = self._block.count(b"\n", 0, start), text.decode()
            if self._numbers[at] > self._layout.first and line not in heading:
                before = units.get(_without_units(line))
                other_unit = before and times_mentioned(line) - before
                other_zone = zones and set(said_of_zones([line])) - zones
                if other_unit or other_zone or _reorders(line, self._layout):
                    raise self._other_table(at)

    def _other_table(self, at: int) -> InputError:
        return InputError(
            f"{self._layout.name}:{self._numbers[at]}: other titles, units or zones begin here. "
            "Give each table a file of its own."
        )

    def _select(self, channel: Channel, cells: Cells) -> None:
        for _, rows in alike(cells):
            if (label := text_of(cells[rows][0])).casefold() != channel.label.casefold():
                if label.casefold() not in channel.others:
                    why = f"row skipped: it is labelled {label!r}, not {channel.label}"
                    self._losses.note(self._numbers[rows][self._kept[rows]], why)
                self._kept[rows] = False

    def _instants(self, terms: Sequence[Integers], sound: Flags) -> Integers:
        time_ns, zone = sum(terms[1:], terms[0]), self._layout.dating and self._layout.dating.zone
        if zone and zone != UTC:
            time_ns, sure = from_local(time_ns * sound, zone)
            self._lose(sound, ~sure, lambda _: f"in that hour, {zone} changes its clocks")
        return time_ns

    def _lose(self, sound: Flags, which: Flags, why: Callable[[int], str]) -> None:
        places, lost = (
            np.flatnonzero(which & sound),
            "row skipped" if self._terms else "taken as a gap",
        )
        self._losses.note(self._numbers[places], lambda at: f"{lost}: {why(places[at])}")
        sound[places] = False

    def _lose_cells(self, which: Flags, wanted: Wanted, why: Callable[[int], str]) -> None:
        places, title = np.flatnonzero(which), wanted.column.title.text or wanted.column.label
        lines = self._numbers[places]
        self._losses.note(lines, lambda at: f"{title} skipped: {why(places[at])}", cells=True)


def _about(cells: Cells, fault: Callable[[str], str], at: int) -> str:
    return fault(text_of(cells[at]))


def _without_units(line: str) -> str:
    return re.sub(
        r"(?i)(?<![a-z])([mu\u00b5\u03bcnp]?s|(milli|micro|nano|pico)?seconds)\b", "", line.strip()
    )


def _reorders(comment: str, layout: Layout) -> bool:
    """Whether it is the row of titles again, with others, or in another order."""
    own = re.findall(r"[^\s,;|#]+", layout.titles.line.casefold()) if layout.titles else []
    words = re.findall(r"[^\s,;|#]+", comment.casefold())
    alike = len(words) == len(own) and 2 * len(set(words) & set(own)) >= len(own)
    return bool(own) and alike and words[0] == own[0] and words != own


def _retitles(line: str, layout: Layout) -> bool:
    if not layout.titles:
        return False
    first = [title_of(cell).words for cell in split(line, layout.delimiter)[:3]]
    titles = (each.title for each in layout.columns)
    own = {each.words for each in titles if each.role in OF_STAMPS or len(layout.columns) == 1}
    timed = bool(times_mentioned(line)) and is_units_row(line, layout.delimiter)
    return timed or (bool(own.intersection(first) - {""}) and not re.search(r"\d[-/.:]\d", line))
