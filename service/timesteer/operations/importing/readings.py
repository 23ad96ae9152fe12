"""Readings from a file, beside those that are stored already."""

from collections.abc import Mapping, Sequence

import numpy as np
from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.errors import InputError
from timesteer.formats import bipm_clocks
from timesteer.instants import mjd_of, rounded_instant
from timesteer.metrology.arrays import Floats
from timesteer.operations.importing.sources import Parsed
from timesteer.store import history, readings
from timesteer.store.history import ClockStep
from timesteer.store.readings import Quantity, Reading, SeriesKey

STEPS = "steps"
_SAME = 1e-6


def parsed_clock_file(config: Config, now_ns: int, lines: Sequence[str], name: str) -> list[Parsed]:
    file, own = bipm_clocks.parse_clock_file(lines, name), config.lab.bipm_code
    if own is not None and file.labs != {own}:
        raise InputError(
            f"{name}: is of laboratory {max(file.labs - {own})}; lab.bipm_code is {own}."
        )
    clocks = {each.bipm_code: clock for clock, each in config.clocks.items()}
    codes = {code for _, code, _ in file.readings}
    if strangers := ", ".join(f"{code:07}" for code in sorted(codes - clocks.keys())):
        if not codes & clocks.keys():
            raise InputError(f"{name}: no clock has the bipm_code of any of {strangers}.")
        file.warnings.append(f"{name}: skipped, since no clock has their bipm_code: {strangers}.")
    parts = []
    for code in sorted(codes & clocks.keys()):
        # A steered master's own output is UTC(lab), and its record is rebuilt instead.
        if not config.is_steered(clocks[code]):
            mjd, values = np.array(sorted({(d, ns) for d, c, ns in file.readings if c == code})).T
            parts.append(
                parsed_readings(
                    config, now_ns, clocks[code], mjd, {Quantity.OFFSET: values}, name, []
                )
            )
    steps = [
        ClockStep(clocks[s.code], rounded_instant(s.mjd), *s[2:])
        for s in file.steps
        if s.code in clocks
    ]
    return [
        *parts,
        Parsed(STEPS, lambda connection: history.set_steps(connection, steps), file.warnings),
    ]


def parsed_readings(
    config: Config,
    now_ns: int,
    source: str,
    mjd: Floats,
    columns: Mapping[Quantity, Floats],
    name: str,
    warnings: list[str],
) -> Parsed:
    if config.is_steered(source):
        raise InputError(f"{name}: {source} is steered itself. Import its corrections instead.")
    times = np.array([rounded_instant(each) for each in mjd.tolist()], dtype=np.int64)
    if (future := times > now_ns).any():
        warnings.append(f"{name}: values from MJD {mjd[future][0]:g} lie in the future.")

    def store(connection: Connection) -> int:
        added = 0
        for quantity, values in columns.items():
            kept = ~future & ~np.isnan(values)
            pairs = zip(times[kept].tolist(), values[kept].tolist(), strict=True)
            added += _append(connection, SeriesKey(source, quantity), list(pairs), name, warnings)
        return added

    return Parsed(source, store, warnings)


def _append(
    connection: Connection,
    key: SeriesKey,
    pairs: Sequence[tuple[int, float]],
    name: str,
    warnings: list[str],
) -> int:
    """Readings are never changed: one that is stored already stands."""
    if not pairs:
        return 0
    known = dict(readings.dated(connection, key, pairs[0][0], pairs[-1][0], excluded_too=True))
    new, conflicts = [], []
    for time_ns, value in pairs:
        if time_ns not in known:
            new.append(Reading(key, time_ns, known.setdefault(time_ns, value)))
        elif abs(known[time_ns] - value) > _SAME:
            conflicts.append(time_ns)
    if conflicts:
        warnings.append(
            f"{name}: {len(conflicts)} values differ from stored ones of {key.source}; those stay. "
            f"The first is at MJD {mjd_of(conflicts[0]):.5f}."
        )
    readings.append(connection, new)
    return len(new)
