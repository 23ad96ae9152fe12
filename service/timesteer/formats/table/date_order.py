"""Whether 03/04/05 has its day, its month or its year first."""

from collections.abc import Mapping
from itertools import pairwise

from timesteer.errors import InputError
from timesteer.formats.conventions import DateOrder
from timesteer.formats.dates import ORDERS, StampForm, stamp_form, stamp_in
from timesteer.formats.shapes import shape_of
from timesteer.formats.table.columns import Column

_REMEDY = "Write dates as YYYY-MM-DD, or give --date-order"


def date_order(column: Column, given: DateOrder | None, place: str, doubts: list[str]) -> DateOrder:
    """The one that the sample proves. `place` names its first row."""
    forms = {cell: stamp_form(shape_of(cell), "date") for cell in column.filled}
    unordered = {cell: form for cell, form in forms.items() if form and "a" in form.places}
    _refuse_same_day_of_many_years(forms, place)
    if given or not unordered:
        return given or "day-first"
    if spelt := _in_title(column.title.text.casefold()):
        return spelt
    read = {
        order: {c: at for c in unordered if (at := stamp_in(c, "date", order)) is not None}
        for order in ORDERS
    }
    first, form = next(iter(unordered.items()))
    days = [cell for cell in read["day-first"] if cell not in read["month-first"]]
    months = [cell for cell in read["month-first"] if cell not in read["day-first"]]
    order: DateOrder = "month-first" if len(months) > len(days) else "day-first"
    if len(form.places["c"]) == 2 and len(read["year-first"]) >= len(read[order]) > 0:
        # Both are valid. A record of days is likelier than one of the same day in many years.
        as_last, as_first = (
            max(at.values()) - min(at.values()) for at in (read[order], read["year-first"])
        )
        if as_first < as_last or (as_first == as_last and form.words["dot"] == "-"):
            raise InputError(
                f"{place}: in {first!r}, the year could be first or last. {_REMEDY} year-first, "
                "day-first or month-first."
            )
        if as_first == as_last and form.words["dot"] == "/":
            doubts.append(f"{place}: in {first!r}, the year is taken to be last. {_REMEDY}.")
    if days and months:
        raise InputError(f"{place}: {days[0]!r} puts the day first, and {months[0]!r} the month.")
    if not (
        days
        or months
        or form.words["dot"].startswith(".")
        or read["day-first"] == read["month-first"]
    ):
        raise InputError(
            f"{place}: in {first!r}, day and month could be either way round. {_REMEDY} day-first "
            "or month-first."
        )
    return order


def _refuse_same_day_of_many_years(forms: Mapping[str, StampForm | None], place: str) -> None:
    """24-Mar-13 and 24-Mar-14 are likelier to be two days of 2024."""
    fields = [
        (cell, cell[form.places["d"].start :][:6], cell[form.places["y"].start :][:2])
        for cell, form in forms.items()
        if form and "name" in form.words and len(form.places["y"]) == 2
    ]
    steps = [a[1] == b[1] for a, b in pairwise(fields) if a[2] != b[2]]
    if 2 * sum(steps) > len(steps):
        raise InputError(
            f"{place}: in {fields[0][0]!r}, the year could be first. Write dates as YYYY-MM-DD."
        )


def _in_title(title: str) -> DateOrder | None:
    """As in Date (dd/mm/yy), or in three titles."""
    for words in (("dd", "mm", "yy"), ("day", "month", "year")):
        places = dict(zip("dmy", map(title.find, words), strict=True))
        if min(places.values()) >= 0:
            letters = "".join(sorted(places, key=places.__getitem__))
            return next((order for order in ORDERS if ORDERS[order] == letters), None)
    return None
