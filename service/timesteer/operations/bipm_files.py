"""The clock files that the BIPM asks of a laboratory."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.errors import InputError
from timesteer.formats.bipm_clocks import Step, clock_file_text
from timesteer.instants import mjd_of
from timesteer.laboratory.corrections import known_corrections
from timesteer.store import averages, history
from timesteer.store.history import ClockStep
from timesteer.store.readings import Quantity, SeriesKey


def bipm_file(
    connection: Connection, config: Config, days: Sequence[int], steps_after_mjd: float
) -> tuple[str, list[str]]:
    """The readings at 0 h of these days, with the steps up to the last; and warnings."""
    codes = {
        name: each.bipm_code for name, each in config.clocks.items() if each.bipm_code is not None
    }
    if config.lab.bipm_code is None or not codes:
        raise InputError(
            "The BIPM's files need lab.bipm_code, and a bipm_code for each clock to report."
        )
    values, warnings = {day: dict[int, float]() for day in days}, []
    for clock, code in codes.items():
        mjd, offsets = averages.daily(
            connection, SeriesKey(clock, Quantity.OFFSET), days[0], days[-1]
        )
        steered = config.is_steered(clock)
        known = dict(zip(mjd.tolist(), (offsets * (not steered)).tolist(), strict=True))
        for day in known.keys() & values.keys():
            values[int(day)][code] = known[day]
        if lacking := ", ".join(str(day) for day in days if day not in known):
            warnings.append(f"{clock} has no value for MJD {lacking}, and is left out there.")
    if not any(values.values()):
        raise InputError(f"No clock has a value from MJD {days[0]} to {days[-1]}.")
    steps = [
        Step(mjd_of(step.time_ns), codes[step.clock], *step[2:])
        for step in (*history.steps(connection), *_steering_steps(connection, config))
        if step.clock in codes and steps_after_mjd < mjd_of(step.time_ns) <= days[-1]
    ]
    return clock_file_text(config.lab.code, config.lab.bipm_code, values, steps), warnings


def _steering_steps(connection: Connection, config: Config) -> Iterator[ClockStep]:
    """A steered clock is reported as it runs, so each correction is a step of it."""
    for before, after in pairwise(known_corrections(connection) if config.clock_is_steered else []):
        change = after.rate_ns_per_day - before.rate_ns_per_day
        if change or after.step_ns:
            yield ClockStep(config.lab.master, after.time_ns, after.step_ns, change)
