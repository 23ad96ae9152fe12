"""Numbers as people and spreadsheets write them."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal

from timesteer.errors import InputError

NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
MISSING = re.compile(r"[-+]?nan|n/?a|null|none|gap|-+", re.IGNORECASE)
_GROUPED = {
    ".": re.compile(r"[-+]?\d{1,3}([, ']\d{3})+(\.\d*)?", re.ASCII),
    ",": re.compile(r"[-+]?\d{1,3}([. ']\d{3})+(,\d*)?", re.ASCII),
}
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_LAST_MARK = re.compile(r"[-+]?([\d.,' ]*)([.,])\d+([eE][-+]?\d+)?", re.ASCII)
_LOOKALIKES = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '", "\u200b")
_LOOKALIKES |= {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # full-width forms
_ENOUGH_VOTES = 1000


def without_lookalikes(lines: Iterable[str]) -> list[str]:
    return [line if line.isascii() else line.translate(_LOOKALIKES) for line in lines]


def decimal_mark(cells: Iterable[tuple[int, str]], name: str) -> str:
    """The mark that these cells, by line, prove the file uses. 1,234 alone proves nothing."""
    votes: Counter[str] = Counter()
    doubtful = None
    for number, cell in cells:
        if _EITHER_MARK.fullmatch(cell):
            doubtful = doubtful or ((number, cell) if "," in cell else None)
        elif (match := _LAST_MARK.fullmatch(cell)) and match[2] not in match[1]:
            votes[match[2]] += 1
            if votes[match[2]] >= _ENOUGH_VOTES:
                break
    if doubtful and not votes:
        raise InputError(
            f"{name}:{doubtful[0]}: in {doubtful[1]!r} the comma could be a decimal comma or "
            "could group thousands. Save the file with decimal points and without grouping."
        )
    return "," if votes[","] > votes["."] else "."


def parse_number(cell: str, mark: str, exponent: int = 0) -> float:
    """The cell times ten to the `exponent`, rounded once."""
    text = cell
    if _GROUPED[mark].fullmatch(text):
        text = "".join(c for c in text if c.isdigit() or c in "-" + mark)
    text = text.replace(mark, ".")
    if not NUMBER.fullmatch(text):
        raise ValueError(f"{cell!r} is not a number")
    value = float(Decimal(text).scaleb(exponent) if exponent else text)
    if not (math.isfinite(value) and abs(value) < 1e100):
        raise ValueError(f"{cell} is too large")
    return value
