"""The quick way through a long, tidy log: rows of an MJD and one number, all alike and in order."""

import re
from collections.abc import Sequence
from decimal import Decimal
from operator import lt

from timesteer.formats.dates import FIRST_MJD, LAST_MJD

_ROW = r"\d{5}(?:\.\d+)?(%s)[-+]?\d{1,15}(?:\.\d+)?(?:[eE][-+]?\d\d?)?"
_FIRST_ROW = re.compile(_ROW % r"[ \t]+|[,;] ?", re.ASCII)


def read_plain(lines: Sequence[str], exponent: int) -> dict[float, float] | None:
    """Values times ten to the `exponent`, by MJD. None if any row needs more care."""
    if not (first := _FIRST_ROW.fullmatch(lines[0])):
        return None
    separator = first[1].strip()
    row = re.compile(_ROW % (f"{separator} ?" if separator else r"[ \t]+"), re.ASCII)
    if not all(map(row.fullmatch, lines)):
        return None
    cells = " ".join(lines).replace(separator or " ", " ").split()
    mjd = list(map(float, cells[::2]))
    if not (mjd[0] >= FIRST_MJD and mjd[-1] < LAST_MJD and all(map(lt, mjd, mjd[1:]))):
        return None
    numbers = (Decimal(cell).scaleb(exponent) for cell in cells[1::2]) if exponent else cells[1::2]
    return dict(zip(mjd, map(float, numbers), strict=True))
