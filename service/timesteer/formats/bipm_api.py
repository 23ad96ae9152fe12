"""A JSON reply of the BIPM's API. One may be corrupt, and still say that it succeeded."""

import json
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from timesteer.errors import InputError
from timesteer.formats import names
from timesteer.formats.dates import FIRST_MJD, LAST_MJD
from timesteer.formats.numbers import NUMBER
from timesteer.formats.series import Series

_LARGEST = 1e12


def is_json(lines: Sequence[str]) -> bool:
    return next((line.lstrip() for line in lines if line.strip()), "").startswith("{")


def listed_labs(lines: Sequence[str], name: str) -> list[str] | None:
    """The laboratories, if this is the reply that lists them."""
    labs = _loaded(lines, name).get("labo")
    return [str(lab).upper() for lab in labs] if isinstance(labs, list) else None


def parse_reply(lines: Sequence[str], name: str) -> list[Series]:
    reply = _loaded(lines, name)
    if "labo" in reply:
        raise InputError(f"{name}: is the BIPM's list of laboratories, and holds no values.")
    if reply.get("success") is False or reply.get("errorcode") not in (None, 0, "0"):
        raise InputError(f"{name}: the BIPM reports an error: {str(reply.get('message'))[:200]}.")
    data = reply.get("data")
    if not isinstance(data, list) or not data or not all(isinstance(each, dict) for each in data):
        raise InputError(f"{name}: the reply holds no series.")
    return [_series(each, name) for each in data]


def _loaded(lines: Sequence[str], name: str) -> dict[str, Any]:
    try:
        return dict(json.loads("\n".join(lines)))
    except json.JSONDecodeError as error:
        raise InputError(f"{name}:{error.lineno}: not whole JSON: {error.msg}.") from error
    except (RecursionError, ValueError) as error:
        raise InputError(f"{name}: this JSON is not a reply of the BIPM.") from error


def _series(entry: dict[str, Any], name: str) -> Series:
    title, x, y, unc = names.normalised(str(entry.get("name"))), *map(entry.get, ("x", "y", "unc"))
    if not (isinstance(x, list) and isinstance(y, list) and len(x) == len(y)):
        raise InputError(f"{name}: {title} does not have one value for each date.")
    sigmas = unc if isinstance(unc, list) and len(unc) == len(x) else [None] * len(x)
    rows = [
        (mjd, offset, sigma)
        for mjd, offset, sigma in zip(*(map(_number, each) for each in (x, y, sigmas)), strict=True)
        if mjd is not None and FIRST_MJD <= mjd < LAST_MJD and offset is not None
    ]
    warnings = []
    if len(rows) < len(x):
        warnings.append(
            f"{name}: {title}: {len(x) - len(rows)} entries without numbers are skipped."
        )
    if doubted := _disordered([row[0] for row in rows]):
        warnings.append(
            f"{name}: {title} is corrupt: its dates repeat or run backwards. All {len(doubted)} "
            f"entries from MJD {min(doubted):g} to {max(doubted):g} are set aside."
        )
        first, last = min(doubted), max(doubted)
        rows = [row for row in rows if not first <= row[0] <= last]
    return Series(
        np.array([row[0] for row in rows]),
        np.array([row[1] for row in rows]),
        tuple(warnings),
        title,
        tuple(row[2] for row in rows),
    )


def _number(value: object) -> float | None:
    return (
        float(text)
        if NUMBER.fullmatch(text := str(value)) and abs(float(text)) < _LARGEST
        else None
    )


def _disordered(dates: Sequence[float]) -> list[float]:
    """The entries in the span of the disorder. False zeros lie there, and even repeat."""
    involved = {date for date, count in Counter(dates).items() if count > 1}
    for before, after in pairwise(dates):
        involved |= {before, after} if after < before else set()
    first, last = min(involved, default=0), max(involved, default=-1)
    return [date for date in dates if first <= date <= last]
