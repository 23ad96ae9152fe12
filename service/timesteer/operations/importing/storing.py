"""Storing what a file holds, whole or not at all."""

from collections.abc import Callable, Sequence

from timesteer.laboratory.corrections import CORRECTIONS
from timesteer.operations.importing.readings import STEPS
from timesteer.operations.importing.sources import Parsed
from timesteer.printable import storable
from timesteer.steering.actuation.events import DataChanged
from timesteer.store import actuation, audit, proposals
from timesteer.store.audit import Stamp
from timesteer.store.database import Database
from timesteer.store.imports import importing


def store_parts(
    database: Database,
    stamp: Stamp,
    parts: Sequence[Parsed],
    name: str,
    check: Callable[[bool], None],
) -> list[tuple[str, int]]:
    """Those of one file, whole or not at all. Returns how much each source has gained."""
    with importing(database, stamp, storable(name), check) as run:
        added = [(part.source, part.store(run)) for part in parts]
        connection = run.last()
        if news := ", ".join(f"{count} to {source}" for source, count in added if count):
            audit.record(connection, stamp, "import", storable(f"{name} adds {news}"))
            proposals.withdraw_open(connection, stamp, "an import changed its data")
        # Readings and values are only added to. These replace what plans were made on.
        if any(count and source in (CORRECTIONS, STEPS) for source, count in added):
            changed = DataChanged("an import changed corrections or steps")
            actuation.feed(connection, stamp, changed)
    return added


def warnings_of(parts: Sequence[Parsed]) -> list[str]:
    """Whole only once the parts have been stored."""
    return list(dict.fromkeys(text for part in parts for text in part.warnings))
