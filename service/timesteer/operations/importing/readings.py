"""From a file of clocks or of a room to the database."""

from collections.abc import Mapping, Sequence

import numpy as np

from timesteer.config.model import Config
from timesteer.errors import InputError
from timesteer.formats import bipm_clocks
from timesteer.instants import mjd_of, rounded_instant, rounded_instants
from timesteer.metrology.arrays import Floats, as_floats
from timesteer.operations.importing.history import parsed_steps
from timesteer.operations.importing.series import SeriesImport
from timesteer.operations.importing.sources import Parsed
from timesteer.store.history import ClockStep
from timesteer.store.imports import Run
from timesteer.store.readings import Quantity, SeriesKey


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
    return [*parts, parsed_steps(steps, file.warnings)]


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
    mjd, columns = as_floats(mjd), {q: as_floats(values) for q, values in columns.items()}
    if (mjd[1:] < mjd[:-1]).any():
        order = np.argsort(mjd, kind="stable")
        mjd, columns = mjd[order], {q: values[order] for q, values in columns.items()}
    times = rounded_instants(mjd)
    if (past := int(np.searchsorted(times, now_ns, "right"))) < len(times):
        warnings.append(f"{name}: values from MJD {mjd[past]:g} lie in the future.")

    def store(run: Run) -> int:
        added = 0
        for quantity, values in columns.items():
            key = SeriesKey(source, quantity)
            series = SeriesImport(run, config.database.archive, key, warnings)
            part = series.add(times[:past], values[:past])
            added += part.added
            if series.first_conflict_ns is not None:
                warnings.append(
                    f"{name}: {part.differing} values differ from stored ones of {source}; "
                    f"those stay. The first is at MJD {mjd_of(series.first_conflict_ns):.5f}."
                )
        return added

    return Parsed(source, store, warnings, past * len(columns))
