"""Printing millions of rows of numbers, a few at a time."""

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING

from timesteer.cli.options import Format
from timesteer.cli.output import print_rows

if TYPE_CHECKING:
    from timesteer.metrology.arrays import Floats

_AT_ONCE = 50_000


def print_numbers(columns: Mapping[str, "Floats"], form: Format) -> None:
    """As `print_rows` does. All are finite."""
    keys, arrays = list(columns), list(columns.values())
    if (count := len(arrays[0])) <= _AT_ONCE:
        print_rows(keys, list(zip(*(each.tolist() for each in arrays), strict=True)), form)
        return
    if form == Format.JSON:
        fields = ",\n".join(f'    "{key}": %r' for key in keys)
        start, row, between, end = "[\n", f"  {{\n{fields}\n  }}", ",\n", "\n]\n"
    else:
        row = ("%-22r" if form == Format.TABLE else "%r,") * (len(keys) - 1) + "%r"
        start, between, end = row.replace("r", "s") % tuple(keys) + "\n", "\n", "\n"
    for at in range(0, count, _AT_ONCE):
        rows = zip(*(each[at : at + _AT_ONCE].tolist() for each in arrays), strict=True)
        sys.stdout.write((between if at else start) + between.join(map(row.__mod__, rows)))
    sys.stdout.write(end)
