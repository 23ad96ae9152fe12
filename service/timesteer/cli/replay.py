"""`timesteer replay`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from timesteer.cli.files import read_series, refuse_overwriting, write_file
from timesteer.cli.options import DateOrderOption, Format, FormatOption, UnitOption
from timesteer.cli.output import print_record, print_records, print_table, tell

if TYPE_CHECKING:
    from timesteer.formats.series import Series
    from timesteer.simulation.publication import Schedule
    from timesteer.steering.settings import Settings


def replay(
    file: Annotated[Path, typer.Argument(help="MJD or date, then reference minus free clock.")],
    schedule: Annotated[
        Literal["monthly", "weekly", "daily"],
        typer.Option(help="When samples become known: as Circular T, rapid UTC or GNSS."),
    ],
    unit: UnitOption = None,
    date_order: DateOrderOption = None,
    config: Annotated[
        Path | None, typer.Option(help="Use this laboratory's settings and limits.")
    ] = None,
    corrections: Annotated[Path | None, typer.Option(help="Write the corrections as CSV.")] = None,
    forecasts: Annotated[Path | None, typer.Option(help="Write 30-day forecasts as CSV.")] = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Show the presets beside the classical laws.")
    ] = False,
    form: FormatOption = Format.TABLE,
) -> None:
    """Find out what timesteer would have done with a clock's record."""
    from timesteer.simulation import replay as simulation
    from timesteer.steering.settings import UNLIMITED

    refuse_overwriting([file, config], [corrections, forecasts])
    settings = UNLIMITED
    if config:
        from timesteer.daemon.config_file import load_config

        settings = load_config(config).settings
    record = read_series(file, unit, date_order)
    result = simulation.replay(record, str(file), schedule, settings)
    for mjd, step in sorted(result.steps.items()):
        tell(f"{file}: {step.kind} at MJD {mjd:g}, {step.size_ns:+.0f} ns off the forecast.")
    if result.blocked:
        day, guards = next(iter(result.blocked.items()))
        tell(f"Guards blocked {len(result.blocked)} days, first MJD {day}, by {guards}.")
    _write_csv(corrections, simulation.Correction._fields, result.corrections)
    _write_csv(forecasts, simulation.Prediction._fields, result.forecasts)
    if compare:
        _print_comparison(record, str(file), schedule, settings, form)
        return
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


def _print_comparison(
    record: "Series", name: str, schedule: "Schedule", settings: "Settings", form: Format
) -> None:
    from timesteer.simulation.comparison import Score, compare

    scores = compare(record, name, schedule, settings)
    if form != Format.TABLE:
        print_records([each._asdict() for each in scores], Score._fields, form)
        return
    rows = [
        (
            *(law, f"{rms:.2f}", f"{largest:.1f}", "" if cost is None else f"{cost:.2f}"),
            *(str(count), f"{change:.2f}"),
        )
        for law, rms, largest, cost, count, change in scores
    ]
    columns = ("Law", "rms, ns", "Maximum, ns", "Cost", "Corrections", "Largest, ns/day")
    print_table("", columns, rows)
    tell("Cost is the largest ratio of steered to free Allan deviation, from 5 to 80 days.")


def _write_csv(path: Path | None, header: Sequence[str], rows: Sequence[Sequence[float]]) -> None:
    if path:
        write_file(
            path, "".join(",".join(map(str, row)) + "\n" for row in (header, *rows)).encode()
        )
