"""What all files of dated rows share: comments, the heading, dates, and repeated rows."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from timesteer.errors import InputError
from timesteer.formats.conventions import DateOrder
from timesteer.formats.dates import AmbiguousDateError, parse_date, shows_day_first

Value = TypeVar("Value")
# A logger that does not know the date begins at 1970-01-01, 1980-01-06 or 2000-01-01.
_EPOCHS, _FARTHEST_DAYS = (40_587, 44_244, 51_544), 1000
_FILLERS = " \t,;|#\"'"


def filled_rows(lines: Sequence[str]) -> dict[int, str]:
    """By line number, without comments and empty rows."""
    texts = ((n, line.partition("#")[0].rstrip()) for n, line in enumerate(lines, 1))
    return {n: text for n, text in texts if text.strip(_FILLERS)}


def heading_before(lines: Sequence[str], first: int) -> list[str]:
    return [line for line in lines[: first - 1] if line.strip(_FILLERS)]


def refuse_serial_dates(title: str, date: str, place: str) -> None:
    serial = re.fullmatch(r"[34]\d{4}([.,]\d*)?", date)
    if serial and "date" in title.lower() and not re.search("mjd|julian", title, re.IGNORECASE):
        raise InputError(
            f"{place}: {date} could be an MJD or a spreadsheet's day number. Title the column "
            "MJD if it is one; otherwise save the dates as YYYY-MM-DD."
        )


def by_date(
    dates: Mapping[int, str],
    read: Callable[[int], Value],
    name: str,
    order: DateOrder | None,
    warnings: list[str],
) -> dict[float, Value]:
    """What `read` makes of each line, by ascending MJD. A row left out adds to `warnings`."""
    day_first = _day_first(dates.items(), name) if order is None else order == "day-first"
    found: defaultdict[float, list[tuple[int, Value]]] = defaultdict(list)
    for number, date in dates.items():
        try:
            found[parse_date(date, day_first)].append((number, read(number)))
        except AmbiguousDateError as error:
            raise InputError(
                f"{name}:{number}: {error}. Write dates as YYYY-MM-DD, or give the date order "
                "(--date-order day-first or month-first)."
            ) from error
        except ValueError as error:
            warnings.append(f"{name}:{number}: row skipped: {error}.")
    values = {}
    for mjd, entries in sorted(found.items()):
        if len({value for _, value in entries}) == 1:
            values[mjd] = entries[0][1]
        elif entries:
            numbers = ", ".join(str(number) for number, _ in entries)
            warnings.append(f"{name}: lines {numbers} disagree on MJD {mjd:g}; all are set aside.")
    first = next(iter(values), 0)
    early = [mjd for mjd in values if mjd - first < _FARTHEST_DAYS]
    if starts_at_an_epoch(values) and early[-1] - first < 1 and len(early) < len(values):
        for mjd in early:
            del values[mjd]
            warnings.append(f"{name}:{found[mjd][0][0]}: row skipped: its date is a placeholder.")
    if not values:
        raise InputError(f"{name}: no row could be used. {warnings[-1]}")
    return values


def starts_at_an_epoch(dates: Iterable[float]) -> bool:
    return int(next(iter(dates), 0)) in _EPOCHS


def _day_first(dates: Iterable[tuple[int, str]], name: str) -> bool | None:
    proofs = {shows_day_first(date): number for number, date in dates}
    if True in proofs and False in proofs:
        raise InputError(
            f"{name}: line {proofs[True]} puts the day first, and line {proofs[False]} the month."
        )
    return next((proof for proof in proofs if proof is not None), None)
