"""Several clocks against one reference: a table with a column for each, or a file for each."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import PurePath

import numpy as np

from timesteer.errors import InputError
from timesteer.formats.conventions import DateOrder, Unit
from timesteer.formats.series import parse_offset_ns, parse_series
from timesteer.formats.series_units import choose_unit, without_unit
from timesteer.formats.table import Columns, Table

_DATE_DECIMALS = 6


def parse_clocks(
    files: Mapping[str, Sequence[str]], unit: Unit | None = None, order: DateOrder | None = None
) -> Columns:
    """From the lines of each file, by its path. The offsets are in ns, by the clock's name."""
    if len(files) == 1:
        ((path, lines),) = files.items()
        return _from_table(Table(lines, path, "mjd,cs1_ns,cs2_ns"), unit, order)
    names = _distinct({path: PurePath(path.removesuffix(".gz")).stem for path in files}, "")
    series = {names[path]: parse_series(lines, path, unit, order) for path, lines in files.items()}
    dates = {name: np.round(each.mjd, _DATE_DECIMALS) for name, each in series.items()}
    mjd = np.unique(np.concatenate(list(dates.values())))
    values = {name: np.full(len(mjd), np.nan) for name in series}
    for name, each in series.items():
        values[name][np.searchsorted(mjd, dates[name])] = each.offset_ns
    together = np.isfinite(list(values.values())).sum(axis=0) > 1
    for path, name in names.items():
        if not together[np.isfinite(values[name])].any():
            raise InputError(f"{path}: shares no date with another file. Clocks are read together.")
    return Columns(mjd, values, [text for each in series.values() for text in each.warnings])


def _from_table(table: Table, unit: Unit | None, order: DateOrder | None) -> Columns:
    if len(table.titles) < 2:
        raise InputError(
            f"{table.name}: an ensemble needs two clocks. Give a column, or a file, for each."
        )
    return read_clocks(table, table.titles, unit, order)


def read_clocks(
    table: Table, titles: Sequence[str], unit: Unit | None, order: DateOrder | None
) -> Columns:
    names, about_units = (
        _distinct({t: without_unit(t) or t for t in titles}, f"{table.name}: "),
        list[str](),
    )
    parsers = {}
    for title in names:
        spaced = title.replace("(", " (").replace("[", " [")
        own = choose_unit(table.heading, spaced, unit, table.name, about_units)
        parsers[title] = partial(parse_offset_ns, unit=own)
    mjd, values, warnings = table.read(parsers, order)
    named = {names[title]: each for title, each in values.items()}
    return Columns(mjd, named, [*dict.fromkeys(about_units), *warnings])


def _distinct(names: dict[str, str], place: str) -> dict[str, str]:
    seen: dict[str, str] = {}
    for source, name in names.items():
        if seen.setdefault(name, source) != source:
            raise InputError(f"{place}{seen[name]} and {source} both name the clock {name!r}.")
    return names
