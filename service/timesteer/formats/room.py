"""A room's log: a date, with temperature and humidity under titles that tell what they are."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from timesteer.errors import InputError
from timesteer.formats.conventions import NO_HINTS, Hints
from timesteer.formats.habits import Screening
from timesteer.formats.measures import CELSIUS, DENSITY, PERCENT, measure_named
from timesteer.formats.table.columns import Column
from timesteer.formats.table.converting import Wanted
from timesteer.formats.table.dating import tells_the_time
from timesteer.formats.table.rows import mjds_of
from timesteer.formats.table.table import Table, described, listed
from timesteer.metrology.arrays import Floats
from timesteer.metrology.humidity import absolute_humidities_g_m3

_EXAMPLE = "mjd,temperature_c,relative_humidity_percent"
_OF_OTHER_THINGS = r"\b(min|max|high|low|alarm|cpu|board)\b"


class Room(NamedTuple):
    mjd: Floats
    humidity_g_m3: Floats | None
    temperature_c: Floats | None
    relative_humidity_percent: Floats | None
    warnings: list[str]
    remarks: list[str]


def parse_room(lines: Sequence[str], name: str, hints: Hints = NO_HINTS) -> Room:
    return read_room(Table(lines, name, hints))


def is_room(table: Table) -> bool:
    return any(
        test(c) for test in (_is_temperature, _is_relative, _is_absolute) for c in table.numeric
    )


def read_room(table: Table) -> Room:
    wanted = _wanted(table)
    rows = table.dated(list(wanted.values()), sparse=True)
    for at, each in enumerate(wanted.values()):
        Screening(table, rows, at, each).drop_stand_ins()
    for each, values in zip(wanted.values(), rows.values, strict=True):
        if each.column.numbers and np.isnan(values).all():
            raise table.nothing_usable(rows)
    found = dict(zip(wanted, rows.values, strict=True))
    celsius, relative, humidity = map(found.get, ("temperature", "relative", "absolute"))
    if relative is not None and celsius is not None:
        if 0 < np.fmax.reduce(relative) <= 1.05:
            raise InputError(
                f"{table.name}: {wanted['relative'].column.label} is never over 1, as if it were a "
                "fraction. Give relative humidity in percent."
            )
        humidity = absolute_humidities_g_m3(celsius, relative)
    remarks = [table.summary(rows, map(described, wanted.values())), *table.doubts]
    return Room(mjds_of(rows.time_ns), humidity, celsius, relative, rows.losses.warnings, remarks)


def _wanted(table: Table) -> dict[str, Wanted]:
    name, dating, titles = table.name, table.layout.dating, table.layout.titles
    if not (dating and (titles or is_room(table))):
        raise InputError(f"{name}: needs a row of titles, such as {_EXAMPLE}, and dated rows.")
    if titles and not titles.fit:
        raise InputError(
            f"{name}: its rows have fewer columns than it has titles. Title them as in {_EXAMPLE}."
        )
    temperature, absolute = _column(table, _is_temperature), _column(table, _is_absolute)
    relative = _column(table, _is_relative)
    if relative and absolute:
        relative, absolute = (relative, None) if relative in table.asked else (None, absolute)
    unclear = [each for each in table.numeric if each.title.role == "humidity"]
    if not (relative or absolute) and (unclear or not temperature):
        raise InputError(
            f"{name}: the titles do not say which humidity is given. Title the column "
            "relative_humidity_percent or absolute_humidity_g_m3, beside temperature_c."
        )
    if relative and not temperature:
        raise InputError(f"{name}: relative humidity needs a column temperature_c beside it.")
    if strange := [each for each in table.asked if each not in (temperature, relative, absolute)]:
        raise InputError(
            f"{name}: {strange[0].label} is not titled as a temperature or a humidity, as in "
            f"{_EXAMPLE}."
        )
    if not (relative or absolute):
        others = [c for c in table.numeric if c.numbers and c is not temperature]
        if labels := [each.label for each in others if not tells_the_time(each, dating)]:
            table.doubt(f"no column is titled as a humidity. Left out: {', '.join(labels)}.")
    for column, what in ((temperature, "temperature"), (relative, "humidity")):
        if column and column.title.role is None and len(column.title.words) > 2:
            table.doubt(f"{column.label} is taken for the {what}, by its unit alone.")
    said = re.search(r"(?i)°F|deg\w* ?F\b|fahrenheit", " ".join(table.layout.above_titles))
    scale = (temperature and temperature.measure) or (measure_named("°F") if said else CELSIUS)
    if temperature and scale != CELSIUS:
        table.doubt(f"{temperature.label} is converted to degrees Celsius.")
    found = {
        "temperature": temperature and Wanted(temperature, scale, CELSIUS, -60, 70),
        "relative": relative and Wanted(relative, PERCENT, PERCENT, 0, 105),
        "absolute": absolute and Wanted(absolute, DENSITY, DENSITY, 0, 200),
    }
    return {key: wanted for key, wanted in found.items() if wanted}


def _column(table: Table, test: Callable[[Column], bool]) -> Column | None:
    found = list(filter(test, table.asked)) or list(filter(test, table.numeric))
    for narrower in (
        lambda c: c.kind == "number",
        lambda c: not re.search(_OF_OTHER_THINGS, c.title.words),
        lambda c: c.title.role in ("temperature", "humidity"),
    ):
        found = list(filter(narrower, found)) or found
    if len({each.title.words for each in found}) == 1:  # one in two units
        found = [each for each in found if each.measure == CELSIUS] or found
    if len(found) > 1:
        raise InputError(
            f"{table.name}: several columns fit. Keep one, or choose it with --column. "
            f"{listed(found)}"
        )
    return found[0] if found else None


def _is_temperature(column: Column) -> bool:
    title, measure = column.title, column.measure
    if measure:
        return measure.kind == "temperature" and title.role in (
            None,
            "temperature",
            "time",
            "offset",
        )
    return title.role == "temperature" or bool(re.fullmatch(r"t( \w+)?|t\d", title.words))


def _is_relative(column: Column) -> bool:
    title, measure = column.title, column.measure
    if measure:
        return measure.kind == "percent" and title.role in (None, "humidity", "offset")
    if title.text == "HR":
        return True
    return title.role == "humidity" and bool(
        re.search(r"rel|\b(rh|rf)\b|%|percent", f"{title.words} {title.text.lower()}")
    )


def _is_absolute(column: Column) -> bool:
    title, measure = column.title, column.measure
    if measure:
        return measure.kind == "density"
    return title.role == "humidity" and bool(re.search(r"abs|\bah\b", title.words))
