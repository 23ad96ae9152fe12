"""A file as a table: its layout, its rows, and the line that says what was understood."""

import ctypes
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from timesteer.errors import InputError
from timesteer.formats.conventions import Hints
from timesteer.formats.lines import Lines
from timesteer.formats.table.channels import find_channels
from timesteer.formats.table.columns import Column
from timesteer.formats.table.converting import Wanted
from timesteer.formats.table.dating import find_dating
from timesteer.formats.table.layout import settle
from timesteer.formats.table.ordering import drop_placeholders, past_midnight, put_in_order
from timesteer.formats.table.reading import read_rows
from timesteer.formats.table.rows import Losses, Rows
from timesteer.formats.table.splitting import one_row_a_line, split
from timesteer.instants import UNIX_EPOCH_MJD, instant_of, iso_text

_LISTED = 12


class Table:
    def __init__(self, lines: Sequence[str], name: str, hints: Hints) -> None:
        """Only a sample of the rows is looked at, until `read`."""
        self.name, self.hints, self._lines = name, hints, one_row_a_line(Lines.of(lines))
        self.layout = settle(self._lines, name, hints)
        self.channels = find_channels(self.layout, hints.columns)
        self.doubts = list(self.layout.dating.doubts if self.layout.dating else ())
        labels = self.channels.labels if self.channels else []
        self.labels = [
            each for each in labels if each.casefold() in map(str.casefold, hints.columns)
        ]
        self.asked = [
            self._named(each)
            for each in hints.columns
            if each.casefold() not in map(str.casefold, labels)
        ]

    @property
    def numeric(self) -> list[Column]:
        """The columns that could hold values. A titled one may be empty in the sample."""
        labels = self.channels and self.channels.column

        def could(column: Column) -> bool:
            if column.kind == "text":  # all damaged, and to be reported
                return bool(column.title.measure) or column.title.surely_offsets
            return column.kind == "number" or (column.kind == "empty" and bool(column.title.text))

        return [each for each in self.layout.others if each is not labels and could(each)]

    def dated_by(self, dates: Sequence[Column], values: Sequence[Column]) -> "Table":
        """This table, if of its several dates only these columns dated its rows."""
        layout, other = self.layout, copy(self)
        place = f"{self.name}:{layout.first}"
        dating = find_dating([*dates, *values], layout.heading, [], place, self.name, self.hints)
        if not (dating and dating.has_dates and dating.terms[0].column in dates):
            raise InputError(f"{place}: {dates[0].label} holds no MJDs or dates in a known form.")
        other.layout, other.doubts = replace(layout, dating=dating), list(dating.doubts)
        return other

    def doubt(self, text: str) -> None:
        if (remark := f"{self.name}: {text}") not in self.doubts:
            self.doubts.append(remark)

    def _named(self, word: str) -> Column:
        columns = [each for each in self.layout.columns if each.kind in ("number", "empty")]
        found = [each for each in columns if each.title.text == word]
        if not found and word.isdecimal():
            found = [each for each in columns if str(each.number) == word]
        found = found or [each for each in columns if each.title.is_named(word)]
        if len(found) != 1:
            how_many = "several columns" if found else "no column of numbers"
            raise InputError(
                f"{self.name}: --column {word} names {how_many}. {listed(self.numeric)}"
            )
        return found[0]

    def read(
        self, wanted: Sequence[Wanted], *, sparse: bool = False, label: str | None = None
    ) -> Rows:
        """In the file's order. With `sparse`, an empty cell is no loss, and a damaged one costs
        only itself."""
        channel = self.channels and self.channels.chosen(
            [label] if label else self.labels, self.name
        )
        self._refuse_second_table(wanted)
        rows = read_rows(
            self._lines, self.layout, wanted, Losses(self.name), channel, sparse=sparse
        )
        if not len(rows.lines):
            raise self.nothing_usable(rows)
        if rows.lines[-1] == len(self._lines) > 2:
            before, last = (len(split(line, self.layout.delimiter)) for line in self._lines[-2:])
            if last < before == self.layout.width and self.layout.titles:
                self.doubt(
                    f"line {len(self._lines)} has no end and too few cells. Is it cut short?"
                )
        if (dating := self.layout.dating) and not dating.has_dates:
            past_midnight(rows.time_ns)
            rows.time_ns += instant_of(dating.day or UNIX_EPOCH_MJD)
        return rows

    def _refuse_second_table(self, wanted: Sequence[Wanted]) -> None:
        """Tables side by side, as in `MJD,cs1,MJD,cs2`, each have dates of their own."""
        if dating := self.layout.dating:
            day, last = dating.terms[0].column, max(each.column.number for each in wanted)
            for other in self.layout.others:
                twin = other.title.words == day.title.words != "" and other.number < last
                if twin and other.sample != day.sample:
                    raise InputError(
                        f"{self.name}: {other.label} has other dates than {day.label}. Give each "
                        "table a file of its own."
                    )

    def dated(
        self,
        wanted: Sequence[Wanted],
        *,
        sparse: bool = False,
        label: str | None = None,
        placeholders: bool = True,
    ) -> Rows:
        """By ascending date, each date once. `placeholders` are looked for and left out."""
        self.need_dates()
        rows = self.read(wanted, sparse=sparse, label=label)
        rows.keep(~reduce(np.logical_and, map(np.isnan, rows.values)))
        put_in_order(rows)
        if placeholders:
            drop_placeholders(rows, self.doubts)
        if not len(rows.lines):
            raise self.nothing_usable(rows)
        return rows

    def close(self) -> None:
        """Lets go of the text, which may be as large as all that is made of it."""
        self._lines = Lines([])
        if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
            trim(0)  # glibc would keep the freed blocks, which are too small for the arrays

    def need_dates(self) -> None:
        if (dating := self.layout.dating) is None:
            raise InputError(
                f"{self.name}: no row holds an MJD or a date in a known form, followed by a "
                f"number. Line {self.layout.first} is {self._lines[self.layout.first - 1][:80]!r}."
            )
        if not (dating.has_dates or dating.day):
            raise InputError(
                f"{self.name}: its rows have only a time of day. Put the MJD or the date into the "
                "file's name."
            )

    def nothing_usable(self, rows: Rows) -> InputError:
        return InputError(
            " ".join([f"{self.name}: no row could be used.", *rows.losses.warnings[:1]])
        )

    def empty_lines(self, rows: Rows) -> NDArray[np.intp]:
        """The numbers of those between the rows."""
        if rows.lines[-1] - rows.lines[0] < len(rows.lines):
            return np.zeros(0, np.intp)
        found = self._lines.empty()
        return found[np.searchsorted(found, rows.lines[0]) : np.searchsorted(found, rows.lines[-1])]

    def summary(self, rows: Rows, taken: Iterable[str], count: int | None = None) -> str:
        """`taken` describes each column that was read."""
        count = len(rows.lines) if count is None else count
        parts = [f"{count:,} row{'s' * (count != 1)}"]
        if dating := self.layout.dating:
            first, last = (
                iso_text(int(at(rows.time_ns)))[:-1].replace("T", " ") for at in (np.min, np.max)
            )
            hidden = 0 if dating.has_dates or dating.day else len("1970-01-01 ")
            parts[0] += f" from {first[hidden:]} to {last[hidden:]} UTC"
        parts += [*taken, *(f"channel {each}" for each in self.labels)]
        parts.append(dating.zone_text if dating else "no dates")
        losses = rows.losses
        lost = [
            f"{n:,} {what}{'s' * (n != 1)}"
            for n, what in ((losses.rows, "row"), (losses.cells, "cell"))
            if n
        ]
        parts.append(f"skipped {' and '.join(lost) or 'nothing'}")
        parts += [f"merged {rows.repeats:,} repeated"] * bool(rows.repeats)
        return f"read: {self.name}: {'; '.join(parts)}."


def listed(columns: Sequence[Column]) -> str:
    shown = [
        f"  {each.label}: {', '.join(each.filled[:3]) or 'empty'}" for each in columns[:_LISTED]
    ]
    more = [f"  and {len(columns) - _LISTED} more"] * (len(columns) > _LISTED)
    return "\n".join(["These hold numbers:", *shown, *more]) if shown else "None holds numbers."


def described(wanted: Wanted) -> str:
    units = [each.name for each in wanted.column.measures or filter(None, [wanted.unit])]
    return wanted.column.label + f" in {' and '.join(units)}" * bool(units)
