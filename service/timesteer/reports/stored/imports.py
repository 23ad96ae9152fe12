"""Imports and their dry runs, as rows."""

from collections.abc import Sequence
from typing import Any

from timesteer.instants import iso_text
from timesteer.reports.report import Table
from timesteer.store.import_records import Part, Record

IMPORT_KEYS = (
    *("number", "time", "actor", "file", "source", "quantity", "added", "from", "to"),
    *("undone", "undone_at", "undone_by", "reason"),
)
_SHOWN = IMPORT_KEYS.index("undone")


def _span(span_ns: tuple[int, int] | None) -> tuple[str | None, str | None]:
    return (iso_text(span_ns[0]), iso_text(span_ns[1])) if span_ns else (None, None)


def rehearsed_cells(part: Part) -> tuple[object, ...]:
    counts = part.new, part.same, part.differing
    digits = 21 if part.quantity == "fractional_frequency" else 6
    ends = (None if value is None else round(value, digits) + 0.0 for value in part.ends)
    return part.source, part.added, part.quantity, *counts, *_span(part.span_ns), *ends


def import_records(records: Sequence[Record]) -> list[dict[str, Any]]:
    """One for each source and quantity of which an import has stored something."""
    rows = []
    for number, stamp, name, _, parts, undo in records:
        start = number, iso_text(stamp.time_ns), stamp.actor, name
        end = (iso_text(undo.stamp.time_ns), undo.stamp.actor, undo.reason) if undo else (None,) * 3
        rows += [
            (*start, p.source, p.quantity, p.added, *_span(p.added_span_ns), bool(undo), *end)
            for p in parts
            if p.added_span_ns
        ]
    return [dict(zip(IMPORT_KEYS, row, strict=True)) for row in rows]


def imports_table(records: Sequence[Record]) -> Table:
    rows = [
        (
            *(str(row[key]) for key in IMPORT_KEYS[:_SHOWN]),
            f"undone {row['undone_at']} by {row['undone_by']}" if row["undone"] else "in force",
        )
        for row in import_records(records)
    ]
    return Table("", (*(key.capitalize() for key in IMPORT_KEYS[:_SHOWN]), "State"), rows)
