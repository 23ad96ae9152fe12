"""`timesteer import`: which kind of file this is, whose it is, and what it adds."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from timesteer.config.model import Config
from timesteer.errors import InputError, suggestion
from timesteer.formats import bipm_clocks, corrections, names
from timesteer.formats.bipm_api import is_json
from timesteer.formats.cggtts import is_cggtts, parse_cggtts
from timesteer.formats.circular_t import is_circular_t, is_rapid_utc
from timesteer.formats.clocks import read_clocks
from timesteer.formats.conventions import DateOrder, Unit
from timesteer.formats.publications import listed, parse_publication, pick
from timesteer.formats.room import is_room, read_room
from timesteer.formats.series import parse_series
from timesteer.formats.series_units import without_unit
from timesteer.formats.table import Table
from timesteer.instants import rounded_instant
from timesteer.laboratory.corrections import CORRECTIONS
from timesteer.operations.importing.history import parsed_corrections
from timesteer.operations.importing.readings import parsed_clock_file, parsed_readings
from timesteer.operations.importing.sources import Parsed, parsed_tracks, parsed_values
from timesteer.store.audit import Stamp
from timesteer.store.history import PastCorrection
from timesteer.store.readings import Quantity

_LINES_LOOKED_AT = 2000


class Importer(NamedTuple):
    config: Config
    stamp: Stamp
    source: str | None  # as the user has named it
    unit: Unit | None
    order: DateOrder | None

    def check_source(self) -> None:
        config = self.config
        known = [*config.clocks, *config.sensors, *config.file_sources, CORRECTIONS]
        if self.source and self.source not in known:
            raise InputError(
                f"--as: nothing named {self.source} takes files. {suggestion(self.source, known)}"
            )

    def parse(self, lines: Sequence[str], name: str) -> list[Parsed]:
        """Each part's `store` may add to its warnings."""
        if is_cggtts(lines):
            receiver = self._one_of(self.config.receivers, "receiver", name)
            file = parse_cggtts(lines, name)
            file.warnings.extend(filter(None, [file.unfinished]))
            return [parsed_tracks(receiver, file, name, self.stamp.time_ns)]
        if bipm_clocks.is_clock_file(lines):
            return parsed_clock_file(self.config, self.stamp.time_ns, lines, name)
        published = is_json(lines) or is_circular_t(lines) or is_rapid_utc(lines)
        if not published and self.source in self.config.clocks:
            return [self._clock(lines, name)]
        if (
            not published
            and self.source not in self.config.publications
            and (parts := self._table(lines, name))
        ):
            return parts
        return self._publication(lines, name)

    def _one_of(self, sources: Collection[str], what: str, name: str) -> str:
        if self.source in sources or (self.source is None and len(sources) == 1):
            return self.source or next(iter(sources))
        raise InputError(
            f"{name}: is a {what}'s file. Name one with --as. {suggestion('', sources)}"
        )

    def _publication(self, lines: Sequence[str], name: str) -> list[Parsed]:
        sections, lab = self.config.publications, self.config.lab.code
        section = sections.get(self.source or "")
        unit, order = self.unit, self.order
        if section:
            unit, order = unit or section.unit, order or section.date_order
        found = parse_publication(lines, name, unit, order)
        if self.source is None and found and found[0].name is None:
            known = ", ".join([*self.config.clocks, *sections])
            raise InputError(
                f"{name}: does not say whose offsets it holds. Name that with --as: {known}."
            )
        if self.source:
            source = self._one_of(sections, "reference", name)
            return [
                parsed_values(
                    source, pick(found, sections[source].wanted(lab), name), name, self.stamp
                )
            ]
        held = {series.name for series in found}
        takers = {
            source: s.wanted(lab) for source, s in sections.items() if held & set(s.wanted(lab))
        }
        if not takers:
            raise InputError(f"{name}: holds {listed(found)}, which no reference or link takes.")
        return [
            parsed_values(s, pick(found, wanted, name), name, self.stamp)
            for s, wanted in takers.items()
        ]

    def _clock(self, lines: Sequence[str], name: str) -> Parsed:
        table, clock = _table_of(lines[:_LINES_LOOKED_AT], name), self.source or ""
        if table and clock in map(without_unit, table.titles):
            return next(
                part for part in self._clocks(Table(lines, name, "")) if part.source == clock
            )
        if table and (is_room(table) or corrections.rate_title(table)):
            raise InputError(f"{name}: is a room's log or a table of corrections, not a clock's.")
        if any(names.OF_A_LAB.search(line) for line in lines[:5]):
            raise InputError(f"{name}: holds UTC - UTC(k). A clock's file is of UTC(lab) - clock.")
        series = parse_series(lines, name, self.unit, self.order)
        columns = {Quantity.OFFSET: np.array(series.offset_ns)}
        return parsed_readings(
            self.config,
            self.stamp.time_ns,
            clock,
            np.array(series.mjd),
            columns,
            name,
            list(series.warnings),
        )

    def _table(self, lines: Sequence[str], name: str) -> list[Parsed]:
        config = self.config
        if self.source == CORRECTIONS:
            return [self._corrections(Table(lines, name, corrections.EXAMPLE))]
        if self.source in config.sensors:
            return [self._room(Table(lines, name, "mjd,temperature_c,relative_humidity_percent"))]
        if (table := _table_of(lines, name)) is None:
            return []
        if config.clocks.keys() & set(map(without_unit, table.titles)):
            return self._clocks(table)
        if corrections.rate_title(table):
            return [self._corrections(table)]
        return [self._room(table)] if is_room(table) else []

    def _clocks(self, table: Table) -> list[Parsed]:
        titles = [title for title in table.titles if without_unit(title) in self.config.clocks]
        mjd, columns, warnings = read_clocks(table, titles, self.unit, self.order)
        if others := [title for title in table.titles if title not in titles]:
            warnings.append(
                f"{table.name}: no clock is named as these columns: {', '.join(others)}."
            )
        return [
            parsed_readings(
                self.config,
                self.stamp.time_ns,
                clock,
                mjd,
                {Quantity.OFFSET: values},
                table.name,
                list(warnings),
            )
            for clock, values in columns.items()
            if self.source in (None, clock)
        ]

    def _room(self, table: Table) -> Parsed:
        sensor = self._one_of(self.config.sensors, "sensor", table.name)
        room = read_room(table, self.order)
        quantities = (Quantity.ABSOLUTE_HUMIDITY, Quantity.TEMPERATURE, Quantity.RELATIVE_HUMIDITY)
        columns = {
            q: each for q, each in zip(quantities, room[1:4], strict=True) if each is not None
        }
        return parsed_readings(
            self.config, self.stamp.time_ns, sensor, room.mjd, columns, table.name, room.warnings
        )

    def _corrections(self, table: Table) -> Parsed:
        found = [
            PastCorrection(rounded_instant(c.mjd), *c[1:])
            for c in corrections.parse_corrections(table, self.order)
        ]
        return parsed_corrections(found, table.name, self.stamp.time_ns)


def _table_of(lines: Sequence[str], name: str) -> Table | None:
    with suppress(InputError):
        return Table(lines, name, "")
    return None
