"""Records as JSON and CSV, the same from a command and from the API."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TextIO

from timesteer.printable import visible


def finite(data: object) -> object:
    """JSON has no NaN and no infinity."""
    if isinstance(data, Mapping):
        return {key: finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [finite(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data


def write_csv(file: TextIO, records: Iterable[Mapping[str, Any]], keys: Sequence[str]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(_cell, keys))
    writer.writerows([_cell(record[key]) for key in keys] for record in records)


def _cell(value: object) -> object:
    """A spreadsheet would run text that begins like a formula."""
    if isinstance(value, str):
        return "'" * value.startswith(("=", "+", "-", "@")) + visible(value)
    return finite(value)
