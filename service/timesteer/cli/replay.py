"""`timesteer replay`."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

import typer

from timesteer.cli.options import Format, FormatOption
from timesteer.cli.output import print_record, print_table, tell
from timesteer.errors import InputError
from timesteer.formats.series_units import Unit

_WARNINGS_SHOWN = 50


def replay(
    file: Annotated[Path, typer.Argument(help="MJD or date, then reference minus free clock.")],
    schedule: Annotated[
        Literal["monthly", "weekly", "daily"],
        typer.Option(help="When samples become known: as Circular T, rapid UTC or GNSS."),
    ],
    unit: Annotated[
        Unit | None, typer.Option(help="Of the offsets, if the file does not say.")
    ] = None,
    date_order: Annotated[
        Literal["day-first", "month-first"] | None,
        typer.Option(help="For dates such as 01/02/2024, if no row settles it."),
    ] = None,
    config: Annotated[
        Path | None, typer.Option(help="Use this laboratory's settings and limits.")
    ] = None,
    corrections: Annotated[Path | None, typer.Option(help="Write the corrections as CSV.")] = None,
    forecasts: Annotated[Path | None, typer.Option(help="Write 30-day forecasts as CSV.")] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Find out what timesteer would have done with a clock's record."""
    from timesteer.formats.series import parse_series
    from timesteer.formats.text import read_lines
    from timesteer.simulation import replay as simulation
    from timesteer.steering.settings import UNLIMITED

    _refuse_overwriting([file, config], [corrections, forecasts])
    settings = UNLIMITED
    if config:
        from timesteer.daemon.config_file import load_config

        settings = load_config(config).settings
    record = parse_series(read_lines(file), str(file), unit, date_order)
    for warning in record.warnings[:_WARNINGS_SHOWN]:
        tell(warning)
    if len(record.warnings) > _WARNINGS_SHOWN:
        tell(f"{file}: {len(record.warnings) - _WARNINGS_SHOWN} more rows are left out.")
    result = simulation.replay(record, str(file), schedule, settings)
    if result.steps_mjd:
        dates = ", ".join(f"{mjd:g}" for mjd in sorted(result.steps_mjd))
        tell(f"{file}: the record steps in time or rate shortly before MJD {dates}.")
    if result.blocked:
        day, guards = next(iter(result.blocked.items()))
        tell(f"Guards blocked {len(result.blocked)} days, first MJD {day}, by {guards}.")
    _write_csv(corrections, simulation.Correction._fields, result.corrections)
    _write_csv(forecasts, simulation.Prediction._fields, result.forecasts)
    start, end = record.mjd[0] + simulation.LEARNING_DAYS, record.mjd[-1]
    if form == Format.TABLE:
        rows = [
            ("Scored", f"MJD {start:g} to {end:g}, {len(result.errors_ns)} samples"),
            ("Schedule", f"{schedule}, " + (f"limits of {config}" if config else "no rate limits")),
            ("rms", f"{result.rms_ns:.2f} ns"),
            ("Maximum", f"{result.max_ns:.2f} ns"),
            ("Corrections", str(len(result.corrections))),
        ]
        print_table("", (), rows)
        return
    summary = {
        "rms_ns": round(result.rms_ns, 3),
        "max_ns": round(result.max_ns, 3),
        "corrections": len(result.corrections),
        "blocked_days": len(result.blocked),
        "samples": len(result.errors_ns),
        "start_mjd": round(start, 5),
        "end_mjd": round(end, 5),
    }
    print_record(summary, form)


def _refuse_overwriting(inputs: Sequence[Path | None], outputs: Sequence[Path | None]) -> None:
    taken = {path.resolve() for path in inputs if path}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"{path}: is named twice, and would be overwritten.")
        taken.add(path.resolve())


def _write_csv(path: Path | None, header: Sequence[str], rows: Sequence[Sequence[float]]) -> None:
    if path is None:
        return
    try:
        with path.open("w", newline="", encoding="ascii") as file:
            csv.writer(file, lineterminator="\n").writerows([header, *rows])
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from error
