"""A room's log: a date, with temperature and humidity under titles that tell their units."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from timesteer.errors import InputError
from timesteer.formats.conventions import DateOrder
from timesteer.formats.numbers import parse_number
from timesteer.formats.table import Table
from timesteer.metrology.arrays import Floats
from timesteer.metrology.humidity import absolute_humidity_g_m3

_EXAMPLE = "mjd,temperature_c,relative_humidity_percent"
_TEMPERATURE = re.compile(r"temp|^t\b|^t_|°c", re.IGNORECASE)
_OTHER_SCALE = re.compile(r"[_/(\[°]\s*(deg\s*)?[fk]\b|fahrenheit|kelvin", re.IGNORECASE)
_RELATIVE = re.compile(r"rel.*hum|hum.*(%|percent|rel)|(?<![a-z])rh(?![a-z])", re.IGNORECASE)
_ABSOLUTE = re.compile(r"abs.*hum|hum.*abs|g[_/ ]?m(\^?-?3|³)|(?<![a-z])ah(?![a-z])", re.IGNORECASE)
_UNIT = re.compile(r"\s*(°?C|%\s*(RH)?|g/m[3³])$")


class Room(NamedTuple):
    mjd: Floats
    humidity_g_m3: Floats | None
    temperature_c: Floats | None
    relative_humidity_percent: Floats | None
    warnings: list[str]


def parse_room(lines: Sequence[str], name: str, order: DateOrder | None = None) -> Room:
    return read_room(Table(lines, name, _EXAMPLE), order)


def read_room(table: Table, order: DateOrder | None) -> Room:
    name = table.name
    temperature, relative, absolute = (
        _column(table, pattern) for pattern in (_TEMPERATURE, _RELATIVE, _ABSOLUTE)
    )
    relative = None if absolute else relative
    if temperature and _OTHER_SCALE.search(temperature):
        raise InputError(f"{name}: {temperature!r} must be in degrees Celsius.")
    unclear = [title for title in table.titles if "hum" in title.lower()]
    if not (relative or absolute) and (unclear or not temperature):
        raise InputError(
            f"{name}: the titles do not say which humidity is given. Title the column "
            "relative_humidity_percent or absolute_humidity_g_m3, beside temperature_c."
        )
    if relative and not temperature:
        raise InputError(f"{name}: relative humidity needs a column temperature_c beside it.")
    ranges = ((temperature, -60, 70), (relative, 0, 105), (absolute, 0, 200))
    mjd, values, warnings = table.read({t: _within(*ends) for t, *ends in ranges if t}, order)
    celsius, humidity = values.get(temperature or ""), values.get(absolute or "")
    if relative:
        humidity = np.array(
            list(map(absolute_humidity_g_m3, values[temperature or ""], values[relative]))
        )
    return Room(mjd, humidity, celsius, values.get(relative or ""), warnings)


def is_room(table: Table) -> bool:
    return any(
        p.search(title) for p in (_TEMPERATURE, _RELATIVE, _ABSOLUTE) for title in table.titles
    )


def _column(table: Table, pattern: re.Pattern[str]) -> str | None:
    titles = [title for title in table.titles if pattern.search(title)]
    if len(titles) > 1:
        raise InputError(f"{table.name}: both {titles[0]!r} and {titles[1]!r} fit. Keep one.")
    return titles[0] if titles else None


def _within(low: float, high: float) -> Callable[[str, str], float]:
    def parse(cell: str, mark: str) -> float:
        if not low <= (value := parse_number(_UNIT.sub("", cell), mark)) <= high:
            raise ValueError(f"{cell} is not between {low} and {high}")
        return value

    return parse
