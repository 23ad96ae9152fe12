"""`timesteer import`: which kind of file this is, whose it is, and what it adds."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from timesteer.config.model import Config
from timesteer.errors import InputError, suggestion
from timesteer.formats import bipm_clocks, corrections, names
from timesteer.formats.bipm_api import is_json
from timesteer.formats.cggtts import is_cggtts, parse_cggtts
from timesteer.formats.circular_t import is_circular_t, is_rapid_utc
from timesteer.formats.clocks import read_clocks
from timesteer.formats.conventions import NO_HINTS, Hints
from timesteer.formats.publications import listed, parse_publication, pick, refuse_web_page
from timesteer.formats.room import is_room, read_room
from timesteer.formats.series import Series, read_series
from timesteer.formats.table.choice import choose
from timesteer.formats.table.columns import Column
from timesteer.formats.table.table import Table
from timesteer.instants import rounded_instant
from timesteer.laboratory.corrections import CORRECTIONS
from timesteer.metrology.arrays import Floats
from timesteer.operations.importing.history import parsed_corrections
from timesteer.operations.importing.readings import parsed_clock_file, parsed_readings
from timesteer.operations.importing.sources import Parsed, parsed_tracks, parsed_values
from timesteer.store.audit import Stamp
from timesteer.store.history import PastCorrection
from timesteer.store.readings import Quantity
from timesteer.units import NS_PER_SECOND

_NEAR_A_SECOND_NS = 1e6


class Importer(NamedTuple):
    config: Config
    stamp: Stamp
    source: str | None  # as the user has named it
    hints: Hints = NO_HINTS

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
        if published or self.source in self.config.publications:
            return self._publication(lines, name)
        refuse_web_page(lines, name)
        if self.source in self.config.clocks and any(map(names.OF_A_LAB.search, lines[:5])):
            raise InputError(f"{name}: holds UTC - UTC(k). A clock's file is of UTC(lab) - clock.")
        return self._table(Table(lines, name, self.hints)) or self._publication(lines, name)

    def _one_of(self, sources: Collection[str], what: str, name: str) -> str:
        if self.source in sources or (self.source is None and len(sources) == 1):
            return self.source or next(iter(sources))
        raise InputError(
            f"{name}: is a {what}'s file. Name one with --as. {suggestion('', sources)}"
        )

    def _publication(self, lines: Sequence[str], name: str) -> list[Parsed]:
        sections, lab, hints = self.config.publications, self.config.lab.code, self.hints
        if section := sections.get(self.source or ""):
            hints = Hints(*(given or own for given, own in zip(hints, section.hints, strict=True)))  # type: ignore[arg-type]
        found = parse_publication(lines, name, hints)
        if self.source is None and found and found[0].name is None:
            known = ", ".join([*self.config.clocks, *sections])
            raise InputError(
                f"{name}: does not say whose offsets it holds. Name that with --as: {known}."
            )
        if self.source:
            source = self._one_of(sections, "reference", name)
            takers = {source: sections[source].wanted(lab)}
        else:
            held = {series.name for series in found}
            takers = {
                s: each.wanted(lab) for s, each in sections.items() if held & set(each.wanted(lab))
            }
        if not takers:
            raise InputError(f"{name}: holds {listed(found)}, which no reference or link takes.")
        return [
            parsed_values(source, pick(found, wanted, name), name, self.stamp)
            for source, wanted in takers.items()
        ]

    def _table(self, table: Table) -> list[Parsed]:
        """Empty if nothing in it says that it is the laboratory's own."""
        if self.source == CORRECTIONS:
            return [self._corrections(table)]
        if self.source in self.config.sensors:
            return [self._room(table)]
        if self.source in self.config.clocks:
            return [self._clock(table, self.source or "")]
        labels = (table.labels or table.channels.labels) if table.channels else []
        if labelled := {clock: each for each in labels if (clock := self._clock_named(each))}:
            if others := [each for each in labels if each not in labelled.values()]:
                table.doubts.append(
                    f"{table.name}: no clock is named as these labels: {', '.join(others)}."
                )
            return [
                self._series(c, read_series(table, label=each), table)
                for c, each in labelled.items()
            ]
        if any(self._clock_named(each.title.name) for each in table.asked or table.numeric):
            return self._clocks(table)
        if corrections.rates_of(table) and not any(c.title.role == "offset" for c in table.numeric):
            return [self._corrections(table)]
        if any(each.title.text == "rate_ns_per_day" for each in table.numeric):
            return [self._corrections(table)]
        return [self._room(table)] if is_room(table) else []

    def _clock_named(self, word: str) -> str | None:
        """In any letter case, and with or without a - or _ in it."""

        def plain(text: str) -> str:
            return re.sub(r"[\s_-]", "", text).casefold()

        alike = [clock for clock in self.config.clocks if plain(clock) == plain(word)]
        return word if word in alike else alike[0] if len(alike) == 1 else None

    def _clocks_in(self, column: Column) -> set[str]:
        """Those that its title speaks of, as `UTC(lab) - cs1` or `cs1 offset` do."""
        words = [column.title.name, *re.findall(r"[^\W_]+", column.title.name)]
        return set(filter(None, map(self._clock_named, words)))

    def _clock(self, table: Table, clock: str) -> Parsed:
        name, label, column = table.name, None, None
        if table.channels and not table.labels:
            label = next(
                (each for each in table.channels.labels if self._clock_named(each) == clock), None
            )
        if not table.asked:
            own = [each for each in table.numeric if self._clock_named(each.title.name) == clock]
            own = own or [
                each
                for each in table.numeric
                if clock in self._clocks_in(each) and each.title.role in (None, "offset")
            ]
            offsets = [
                c
                for c in table.numeric
                if c.title.role == "offset"
                or (c.measure and c.measure.kind == "time" and not c.title.role)
            ]
            if not (own or offsets) and (is_room(table) or corrections.rates_of(table)):
                raise InputError(
                    f"{name}: is a room's log or a table of corrections, not a clock's."
                )
            column = choose(table, own) if own else None
            if not own and any(map(self._clocks_in, table.numeric)):
                other = choose(table, table.numeric)
                if self._clocks_in(other):
                    raise InputError(
                        f"{name}: {other.label} is titled as another clock. If it is {clock}'s all "
                        f"the same, give --column {other.number}."
                    )
        return self._series(clock, read_series(table, column, label=label), table)

    def _series(self, clock: str, series: Series, table: Table) -> Parsed:
        notes = list(series.warnings), list(series.remarks)
        return self._offsets(clock, series.mjd, series.offset_ns, table.name, *notes)

    def _clocks(self, table: Table) -> list[Parsed]:
        columns = table.asked or table.numeric
        named = [each for each in columns if self._clock_named(each.title.name)]
        mjd, offsets, warnings, remarks = read_clocks(table, named)
        if others := [c.title.text or c.label for c in columns if c not in named and c.numbers]:
            warnings.append(
                f"{table.name}: no clock is named as these columns: {', '.join(others)}."
            )
        if len(set(map(self._clock_named, offsets))) < len(offsets):
            raise InputError(f"{table.name}: two columns name one clock. Choose with --column.")
        return [
            self._offsets(
                self._clock_named(title) or "", mjd, values, table.name, list(warnings), remarks
            )
            for title, values in offsets.items()
        ]

    def _offsets(
        self,
        clock: str,
        mjd: Floats,
        offsets_ns: Floats,
        name: str,
        warnings: list[str],
        remarks: list[str],
    ) -> Parsed:
        """A counter gives an interval that is just negative as nearly a second."""
        wrapped = (offsets_ns > NS_PER_SECOND - _NEAR_A_SECOND_NS) & (offsets_ns <= NS_PER_SECOND)
        if wrapped.any():
            offsets_ns[wrapped] = (offsets_ns[wrapped] - NS_PER_SECOND).round(6)
            remarks = [*remarks, f"{name}: values of nearly 1 s are folded to just below zero."]
        columns = {Quantity.OFFSET: offsets_ns}
        parsed = parsed_readings(
            self.config, self.stamp.time_ns, clock, mjd, columns, name, warnings
        )
        return parsed._replace(remarks=remarks)

    def _room(self, table: Table) -> Parsed:
        sensor = self._one_of(self.config.sensors, "sensor", table.name)
        room = read_room(table)
        quantities = (Quantity.ABSOLUTE_HUMIDITY, Quantity.TEMPERATURE, Quantity.RELATIVE_HUMIDITY)
        columns = {
            q: each for q, each in zip(quantities, room[1:4], strict=True) if each is not None
        }
        return parsed_readings(
            self.config, self.stamp.time_ns, sensor, room.mjd, columns, table.name, room.warnings
        )._replace(remarks=room.remarks)

    def _corrections(self, table: Table) -> Parsed:
        found, remarks = corrections.parse_corrections(table)
        past = [PastCorrection(rounded_instant(each.mjd), *each[1:]) for each in found]
        return parsed_corrections(past, table.name, self.stamp.time_ns)._replace(remarks=remarks)
