"""Storing what a file holds, whole or not at all."""

from collections.abc import Sequence
from typing import NamedTuple

from timesteer.operations.importing.sources import Parsed
from timesteer.printable import storable
from timesteer.steering.actuation.events import DataChanged
from timesteer.store import actuation, audit, proposals
from timesteer.store.audit import Stamp
from timesteer.store.database import Database
from timesteer.store.import_records import Part
from timesteer.store.imports import Watch, importing
from timesteer.store.rehearsal import Rehearsal


class Stored(NamedTuple):
    number: int | None  # of the import, unless it has stored nothing
    added: list[tuple[str, int]]  # how much each source has gained


def store_parts(
    database: Database, stamp: Stamp, parts: Sequence[Parsed], name: str, watch: Watch
) -> Stored:
    """Those of one file, whole or not at all."""
    with importing(database, stamp, storable(name), watch) as run:
        added = [(part.source, part.store(run)) for part in parts]
        connection = run.last()
        if news := ", ".join(f"{count} to {source}" for source, count in added if count):
            detail = f"{name} adds {news}, as import {run.number}"
            audit.record(connection, stamp, "import", storable(detail))
            proposals.withdraw_open(connection, stamp, "an import changed its data")
        # Readings and values are only added to. These replace what plans were made on.
        if any(part.added and part.kind.replaces for part in run.parts):
            changed = DataChanged("an import changed corrections or steps")
            actuation.feed(connection, stamp, changed)
    return Stored(run.number if run.wrote else None, added)


def rehearse_parts(rehearsal: Rehearsal, parts: Sequence[Parsed], watch: Watch) -> list[Part]:
    """What `store_parts` would do."""
    with rehearsal.importing(watch) as run:
        for part in parts:
            part.store(run)
    return run.parts


def warnings_of(parts: Sequence[Parsed]) -> list[str]:
    """Whole only once the parts have been stored."""
    return list(dict.fromkeys(text for part in parts for text in part.warnings))


def remarks_of(parts: Sequence[Parsed]) -> list[str]:
    return list(dict.fromkeys(text for part in parts for text in part.remarks))
