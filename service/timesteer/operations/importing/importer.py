"""`timesteer import`: which kind of file this is, whose it is, and what it adds."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from timesteer.config.model import Config
from timesteer.errors import InputError, suggestion
from timesteer.formats import bipm_clocks, corrections, names
from timesteer.formats.cggtts import is_cggtts, parse_cggtts
from timesteer.formats.conventions import NO_HINTS, Hints
from timesteer.formats.gnss.files import glance
from timesteer.formats.publications import (
    is_of_the_bipm,
    listed,
    parse_publication,
    pick,
    refuse_web_page,
)
from timesteer.formats.room import is_room, read_room
from timesteer.formats.runs import are_runs
from timesteer.formats.series import Series
from timesteer.formats.table.table import Table
from timesteer.formats.text import read_lines
from timesteer.instants import rounded_instant
from timesteer.laboratory.corrections import CORRECTIONS
from timesteer.operations.importing.clock_tables import ClockTables
from timesteer.operations.importing.history import parsed_corrections
from timesteer.operations.importing.observations import ObservationFiles, glances
from timesteer.operations.importing.readings import parsed_clock_file, parsed_readings
from timesteer.operations.importing.references import parse_own, parsed_values
from timesteer.operations.importing.sources import Parsed, parsed_tracks
from timesteer.store.audit import Stamp
from timesteer.store.history import PastCorrection
from timesteer.store.readings import Quantity


@dataclass
class Importer:
    config: Config
    stamp: Stamp
    source: str | None  # as the user has named it
    hints: Hints = NO_HINTS
    paths: Sequence[Path] = ()  # all that are imported together
    _raw: ObservationFiles | None = None

    def check_source(self) -> None:
        config = self.config
        known = [*config.clocks, *config.sensors, *config.file_sources, CORRECTIONS]
        if self.source and self.source not in known:
            raise InputError(
                f"--as: nothing named {self.source} takes files. {suggestion(self.source, known)}"
            )

    def parse_file(self, path: Path) -> list[Parsed]:
        if not (path.is_file() and glance(path)):  # a pipe can be read only once
            return self.parse(read_lines(path, self.hints.sheet), str(path))
        receivers = self.config.receivers
        placed = [name for name, each in receivers.items() if each.position_m]
        name = self._one_of(
            receivers if self.source else placed or receivers, "receiver", str(path)
        )
        self._raw = self._raw or ObservationFiles(name, receivers[name], glances(self.paths))
        return [self._raw.parse(path, self.stamp.time_ns)]

    def parse(self, lines: Sequence[str], name: str) -> list[Parsed]:
        """Each part's `store` may add to its warnings."""
        if is_cggtts(lines):
            receiver = self._one_of(self.config.receivers, "receiver", name)
            file = parse_cggtts(lines, name)
            file.warnings.extend(filter(None, [file.unfinished]))
            return [parsed_tracks(receiver, file, name, self.stamp.time_ns)]
        if bipm_clocks.is_clock_file(lines):
            return parsed_clock_file(self.config, self.stamp.time_ns, lines, name)
        source, config = self.source, self.config
        if source and source in config.table_sources and source not in config.publications:
            return [parse_own(config, source, lines, name, self._hints_of_source, self.stamp)]
        if is_of_the_bipm(lines) or source in config.publications:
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

    @property
    def _hints_of_source(self) -> Hints:
        """Those that are given, and else those of its section."""
        if not (section := self.config.table_sources.get(self.source or "")):
            return self.hints
        both = zip(self.hints, section.hints, strict=True)
        return Hints(*(given or own for given, own in both))  # type: ignore[arg-type]

    def _may_be_anyones(self, lines: Sequence[str], series: Series) -> bool:
        """A time transfer's file may speak of UTC - UTC(lab) just as a copy of Circular T does."""
        kinds = {each.kind for each in self.config.references.values()}
        own = series.name == names.of_lab(self.config.lab.code) and not is_of_the_bipm(lines)
        return series.name is None or (own and "time-transfer" in kinds)

    def _publication(self, lines: Sequence[str], name: str) -> list[Parsed]:
        sections, lab = self.config.publications, self.config.lab.code
        found = parse_publication(lines, name, self._hints_of_source)
        if self.source is None and found and self._may_be_anyones(lines, found[0]):
            known = ", ".join([*self.config.clocks, *self.config.table_sources])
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
        if self.config.standards and are_runs(table):
            raise InputError(
                f"{table.name}: holds the runs of a frequency standard. Name one with --as. "
                f"{suggestion('', self.config.standards)}"
            )
        clocks = ClockTables(self.config, self.stamp.time_ns, table)
        if self.source:
            return [clocks.of_one(self.source)] if self.source in self.config.clocks else []
        if named := clocks.of_all_named():
            return named
        rates = corrections.rates_of(table)
        offsets = any(each.title.role == "offset" for each in table.numeric)
        if any(not offsets or each.title.text == "rate_ns_per_day" for each in rates):
            return [self._corrections(table)]
        return [self._room(table)] if is_room(table) else []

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
