"""Printing. Results go to standard output, and all else to standard error. Text stays text."""

import csv
import json
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from timesteer.cli.options import Format
from timesteer.printable import visible

_WIDTH_OF_A_PIPE = 200


def _console() -> Console:
    return Console(highlight=False, width=None if sys.stdout.isatty() else _WIDTH_OF_A_PIPE)


def tell(message: str) -> None:
    print(visible(message), file=sys.stderr, flush=True)


def print_text(text: str) -> None:
    _console().print(Text(visible(text)), soft_wrap=not sys.stdout.isatty())


def print_table(title: str, columns: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Without `columns`, the rows are pairs of name and value."""
    table = Table(box=box.SIMPLE_HEAD if columns else None, show_header=bool(columns))
    table.show_edge = table.pad_edge = False
    for column in columns or ("", ""):
        table.add_column(Text(column), overflow="fold")
    for row in rows:
        table.add_row(*(Text(visible(cell)) for cell in row))
    if title:
        _console().print(Text(f"\n{title}", style="bold"))
    _console().print(table)


def print_records(records: Sequence[Mapping[str, Any]], keys: Sequence[str], form: Format) -> None:
    if form == Format.JSON:
        print(json.dumps(records, indent=2))
        return
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(keys)
    writer.writerows([_csv_cell(record[key]) for key in keys] for record in records)


def print_record(record: Mapping[str, Any], form: Format) -> None:
    """CSV has no place for the nested parts, and leaves them out."""
    if form == Format.JSON:
        print(json.dumps(record, indent=2))
    else:
        flat = [key for key, value in record.items() if not isinstance(value, list | dict)]
        print_records([record], flat, form)


def _csv_cell(value: object) -> object:
    """A spreadsheet would run text that begins like a formula."""
    if isinstance(value, str):
        return "'" * value.startswith(("=", "+", "-", "@")) + visible(value)
    return value
