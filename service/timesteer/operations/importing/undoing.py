"""Taking an import back. Its rows stay, and no longer count."""

from collections.abc import Iterator, Sequence
from pathlib import PurePath

from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.config.sections.references import CommonViewSection
from timesteer.errors import InputError
from timesteer.instants import day_of, instant_of, instant_text
from timesteer.operations.importing.history import put_back
from timesteer.operations.words import plain_text
from timesteer.steering.actuation.events import DataChanged
from timesteer.store import (
    actuation,
    archives,
    audit,
    import_records,
    imports,
    progress,
    references,
    tracks,
    view_epochs,
)
from timesteer.store.archive_files import SeriesArchive
from timesteer.store.audit import DAEMON, Stamp
from timesteer.store.database import Database
from timesteer.store.import_records import UNDO_DAYS, Kind, Part, Record
from timesteer.store.imports import Watch
from timesteer.store.readings import Quantity, SeriesKey
from timesteer.units import NS_PER_DAY, NS_PER_HOUR

_GREATEST_NUMBER = 2**31 - 1
_LEEWAY_NS = NS_PER_HOUR  # the archiving may have run after the undo was asked for, while it waited


def undo_import(
    database: Database, config: Config, stamp: Stamp, number: int, reason: str | None, watch: Watch
) -> tuple[Record, list[str]]:
    """Returns the import, and what the operator must know, or still has to do."""
    reason = None if reason is None else plain_text(reason, "reason")
    with imports.alone(database, watch):
        with database.read() as connection:
            record, later = _with_later(connection, number)
            _check_not_replaced(record, later)
            for part in record.parts_of(Kind.READINGS):
                _check_archive(connection, config, record, part, stamp.time_ns)
            derived = _common_view_instants(connection, config, record)
            notes = list(_notes_on_others(record, later))
        with database.write() as connection:
            import_records.undo(connection, stamp, number, reason)
            for part in record.parts_of(Kind.CORRECTIONS, Kind.STEPS):
                notes += put_back(connection, part)
            for name, instants_ns in derived.items():
                references.retract(connection, name, instants_ns)
                view_epochs.forget(connection, name, list(map(day_of, instants_ns)))
            _read_folders_again(connection, record)
            if span := import_records.passed_over(connection, number):
                notes.append(
                    f"A log or an instrument gave rows from {instant_text(span[0])} to "
                    f"{instant_text(span[1])} that were passed over, since this import had them. "
                    "Import the file that holds them."
                )
            detail = f"{number}: {record.name}" + f": {reason}" * bool(reason)
            audit.record(connection, stamp, "import_undone", "\n".join([detail, *notes]))
            actuation.feed(connection, stamp, DataChanged(f"import {number} was undone"))
    return record, notes


def _with_later(connection: Connection, number: int) -> tuple[Record, list[Record]]:
    """The import, and the later ones that stand."""
    found = import_records.since(connection, number) if 0 < number <= _GREATEST_NUMBER else []
    if not found or found[0].number != number:
        raise InputError(f"There is no import {number}. See `timesteer imports list`.")
    if undo := found[0].undo:
        raise InputError(
            f"Import {number} is undone already, by {undo.stamp.actor} at "
            f"{instant_text(undo.stamp.time_ns)}. To use its values, import its file again."
        )
    return found[0], [each for each in found[1:] if not each.undo]


def _overlaps(record: Record, later: Sequence[Record]) -> Iterator[tuple[Record, Part]]:
    """The parts of later imports that have met what this one had stored."""
    stored = [part for part in record.parts if part.added_span_ns]
    for other in later:
        yield from ((other, p) for p in other.parts if any(p.overlaps(own) for own in stored))


def _check_not_replaced(record: Record, later: Sequence[Record]) -> None:
    for other, part in reversed(list(_overlaps(record, later))):
        if part.kind.replaces and part.added:
            raise InputError(
                f"Import {record.number} cannot be undone: import {other.number} ({other.name}) "
                f"has since changed the {part.kind} of its span. Undo that first."
            )


def _check_archive(
    connection: Connection, config: Config, record: Record, part: Part, now_ns: int
) -> None:
    """The folder is asked as well as the database, which after a restore need not know it all."""
    if not (span := part.added_span_ns):
        return
    key, folder = SeriesKey(part.source, Quantity(part.quantity)), config.database.archive
    refusal, faults = f"Import {record.number} cannot be undone:", list[str]()
    days = SeriesArchive(folder, key, faults).files
    aged = record.stamp.time_ns <= import_records.archivable_until_ns(now_ns + _LEEWAY_NS)
    if aged and any(day_of(span[0]) <= day <= day_of(span[1]) for day in days):
        raise InputError(
            f"{refusal} it is over {UNDO_DAYS} days old, and its readings of {part.source} have "
            f"gone to the archive, {folder}."
        )
    reach = span[0] - NS_PER_DAY, span[1] + NS_PER_DAY
    if faults := [*faults, *filter(None, [archives.missing_text(connection, folder, key, *reach)])]:
        raise InputError(f"{refusal} its daily values must be made again, but {faults[0]}")


def _common_view_instants(
    connection: Connection, config: Config, record: Record
) -> dict[str, list[int]]:
    """By reference, the values that its tracks have gone into. The daemon makes them again."""
    return {
        name: sorted(map(instant_of, tracks.days_of(connection, receivers, record)))
        for name, view in config.references.items()
        if isinstance(view, CommonViewSection) and record.parts_of(Kind.TRACKS)
        for receivers in [{view.local, view.remote or view.local}]
    }


def _notes_on_others(record: Record, later: Sequence[Record]) -> Iterator[str]:
    again, standing = dict[int, str](), dict[int, str]()
    for other, part in _overlaps(record, later):
        if part.kind == Kind.VALUES:  # each origin's values are stored, even if they are no news
            standing[other.number] = other.name
        passed_over = part.kind != Kind.VALUES or _same_origin(record, other)
        if passed_over and (part.same or part.differing) and other.stamp.actor != DAEMON:
            again[other.number] = other.name
    if again:
        yield (
            "Later imports passed over rows that this one had. Import their files again: "
            f"{_listed(again)}."
        )
    if standing:
        yield f"Later imports have values in the same span, and those stay: {_listed(standing)}."
    if record.stamp.actor == DAEMON:
        yield (
            f"{record.name} is in a watched folder, and is read again when it changes. "
            "Mend it, or take it away."
        )


def _same_origin(record: Record, other: Record) -> bool:
    return PurePath(record.name).name == PurePath(other.name).name


def _listed(names: dict[int, str]) -> str:
    return ", ".join(f"{number} ({name})" for number, name in names.items())


def _read_folders_again(connection: Connection, record: Record) -> None:
    """Their other files may have rows that were passed over for this import's."""
    undone = [each for each in import_records.undone(connection) if each.stamp.actor == DAEMON]
    for source in {part.source for part in record.parts_of(Kind.TRACKS, Kind.VALUES)}:
        kept = {each.name for each in undone if any(p.source == source for p in each.parts)}
        progress.forget_files(connection, source, but=kept)
