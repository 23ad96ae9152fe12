"""Which columns or rows of a table are which clock's."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from timesteer.config.model import Config
from timesteer.errors import InputError
from timesteer.formats.clocks import read_clocks
from timesteer.formats.corrections import rates_of
from timesteer.formats.room import is_room
from timesteer.formats.series import read_series
from timesteer.formats.table.choice import choose, is_offset
from timesteer.formats.table.columns import Column
from timesteer.formats.table.table import Table
from timesteer.metrology.arrays import Floats
from timesteer.operations.importing.readings import parsed_readings
from timesteer.operations.importing.sources import Parsed
from timesteer.store.readings import Quantity
from timesteer.units import NS_PER_SECOND

_NEAR_A_SECOND_NS = 1e6


class ClockTables(NamedTuple):
    config: Config
    now_ns: int
    table: Table

    def of_one(self, clock: str) -> Parsed:
        """The user has said that it is this clock's, or that it has this clock among others."""
        table = self.table
        labels = table.channels.labels if table.channels and not table.labels else []
        label = next((each for each in labels if self._clock_named(each) == clock), None)
        if label is None and any(map(self._clock_named, labels)):
            raise InputError(
                f"{table.name}: its rows are labelled as other clocks. If those of {labels[0]} are "
                f"{clock}'s all the same, give --column {labels[0]}."
            )
        return self._series(clock, None if table.asked else self._column_of(clock), label)

    def of_all_named(self) -> list[Parsed]:
        """Each clock that a label or a title names."""
        table = self.table
        labels = (table.labels or table.channels.labels) if table.channels else []
        if labelled := {clock: each for each in labels if (clock := self._clock_named(each))}:
            if others := [each for each in labels if each not in labelled.values()]:
                table.doubt(f"no clock is named as these labels: {', '.join(others)}.")
            return [self._series(clock, None, label) for clock, label in labelled.items()]
        columns = table.asked or table.numeric
        named = {each: clock for each in columns if (clock := self._clock_named(each.title.name))}
        if not named:  # as in `UTC(lab) - cs1`
            named = {
                c: min(found)
                for c in columns
                if len(found := self._clocks_in(c)) == 1 and is_offset(c)
            }
        for column, clock in named.items():
            self._check_sign(column, clock)
        if len(set(named.values())) < len(named):
            raise InputError(f"{table.name}: two columns name one clock. Choose with --column.")
        if not named:
            return []
        mjd, offsets, warnings, remarks = read_clocks(table, list(named))
        if others := [c.title.text or c.label for c in columns if c not in named and c.numbers]:
            warnings.append(
                f"{table.name}: no clock is named as these columns: {', '.join(others)}."
            )
        return [
            self._parsed(clock, mjd, values, warnings, remarks)
            for clock, values in zip(named.values(), offsets.values(), strict=True)
        ]

    def _column_of(self, clock: str) -> Column | None:
        """None if no title speaks of any clock."""
        table, columns = self.table, self.table.numeric
        own = [each for each in columns if self._clock_named(each.title.name) == clock]
        if own := own or [each for each in columns if clock in self._clocks_in(each)]:
            self._check_sign(column := choose(table, own), clock)
            return column
        if not any(map(is_offset, columns)) and (is_room(table) or rates_of(table)):
            raise InputError(
                f"{table.name}: is a room's log or a table of corrections, not a clock's."
            )
        others = [each for each in columns if self._clocks_in(each) or each.title.resembles(clock)]
        if others and (other := choose(table, columns)) in others:
            raise InputError(
                f"{table.name}: {other.label} is titled as another clock. If it is {clock}'s all "
                f"the same, give --column {other.number}."
            )
        return None

    def _check_sign(self, column: Column, clock: str) -> None:
        minuend, minus, _ = column.title.words.partition(" - ")
        if minus and self._clock_named(minuend) == clock != self._clock_named(column.title.name):
            self.table.doubt(f"{column.label} is stored as UTC(lab) - {clock}. Is its sign right?")

    def _clock_named(self, word: str) -> str | None:
        """In any letter case, and with or without a - or _ in it."""
        alike = [clock for clock in self.config.clocks if _plain(clock) == _plain(word)]
        return word if word in alike else alike[0] if len(alike) == 1 else None

    def _clocks_in(self, column: Column) -> set[str]:
        """Those that its title speaks of, as `UTC(lab) - cs1` or `cs1 offset` do."""
        if column.title.role not in (None, "offset"):
            return set()
        exact = self._clock_named(column.title.name)
        return {exact} if exact else set(filter(column.title.mentions, self.config.clocks))

    def _series(self, clock: str, column: Column | None, label: str | None) -> Parsed:
        series = read_series(self.table, column, label=label)
        return self._parsed(clock, series.mjd, series.offset_ns, series.warnings, series.remarks)

    def _parsed(
        self,
        clock: str,
        mjd: Floats,
        offsets_ns: Floats,
        warnings: Sequence[str],
        remarks: Sequence[str],
    ) -> Parsed:
        """A counter gives an interval that is just negative as nearly a second."""
        name, columns = self.table.name, {Quantity.OFFSET: offsets_ns}
        wrapped = (offsets_ns > NS_PER_SECOND - _NEAR_A_SECOND_NS) & (offsets_ns <= NS_PER_SECOND)
        if wrapped.any():
            offsets_ns[wrapped] = (offsets_ns[wrapped] - NS_PER_SECOND).round(6)
            remarks = [*remarks, f"{name}: values of nearly 1 s are folded to just below zero."]
        parsed = parsed_readings(self.config, self.now_ns, clock, mjd, columns, name, [*warnings])
        return parsed._replace(remarks=remarks)


def _plain(text: str) -> str:
    return re.sub(r"[\s_-]", "", text).casefold()
