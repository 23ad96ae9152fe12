"""`timesteer replay`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

import typer

from timesteer.cli.files import hints_of, read_series, refuse_overwriting, write_file
from timesteer.cli.options import (
    ColumnOption,
    DateOrderOption,
    Format,
    FormatOption,
    SheetOption,
    UnitOption,
    ZoneOption,
)
from timesteer.cli.output import print_record, print_records, print_table, tell


def replay(
    file: Annotated[Path, typer.Argument(help="MJD or date, then reference minus free clock.")],
    schedule: Annotated[
        Literal["monthly", "weekly", "daily"],
        typer.Option(help="When samples become known: as Circular T, rapid UTC or GNSS."),
    ],
    unit: UnitOption = None,
    date_order: DateOrderOption = None,
    zone: ZoneOption = None,
    column: ColumnOption = None,
    sheet: SheetOption = None,
    config: Annotated[
        Path | None, typer.Option(help="Use this laboratory's settings and limits.")
    ] = None,
    corrections: Annotated[Path | None, typer.Option(help="Write the corrections as CSV.")] = None,
    forecasts: Annotated[Path | None, typer.Option(help="Write 30-day forecasts as CSV.")] = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Show the presets beside the classical laws.")
    ] = False,
    report: Annotated[Path | None, typer.Option(help="Write an HTML file, fit to print.")] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Find out what timesteer would have done with a clock's record."""
    from timesteer.replay import comparison
    from timesteer.replay import one_clock as simulation
    from timesteer.reports.analyses import replay as shown
    from timesteer.steering.settings import UNLIMITED

    refuse_overwriting([file, config], [corrections, forecasts, report])
    settings = UNLIMITED
    if config:
        from timesteer.config.file import load_config

        settings = load_config(config).settings
    record = read_series(file, hints_of(unit, date_order, zone, column, sheet))
    result = simulation.replay(record, str(file), schedule, settings)
    for mjd, step in sorted(result.steps.items()):
        tell(f"{file}: {step.kind} at MJD {mjd:g}, {step.size_ns:+.0f} ns off the forecast.")
    if result.blocked:
        day, guards = next(iter(result.blocked.items()))
        tell(f"Guards blocked {len(result.blocked)} days, first MJD {day}, by {guards}.")
    _write_csv(corrections, simulation.Correction._fields, result.corrections)
    _write_csv(forecasts, simulation.Prediction._fields, result.forecasts)
    scores = comparison.compare(record, str(file), schedule, settings, result) if compare else []
    terms = f"{schedule}, " + (f"limits of {config}" if config else "no rate limits")
    if report:
        write_file(report, shown.replay_report(file.name, record, result, terms, scores))
    if form == Format.TABLE:
        table = (
            shown.comparison_table(scores)
            if compare
            else shown.summary_table(record, result, terms)
        )
        print_table(*table._replace(title=""))
        if compare:
            tell(shown.COST_NOTE)
    elif compare:
        print_records([each._asdict() for each in scores], comparison.Score._fields, form)
    else:
        summary = {
            "rms_ns": round(result.rms_ns, 3),
            "max_ns": round(result.max_ns, 3),
            "corrections": len(result.corrections),
            "blocked_days": len(result.blocked),
            "samples": len(result.errors_ns),
            "start_mjd": round(record.mjd[0] + simulation.LEARNING_DAYS, 5),
            "end_mjd": round(record.mjd[-1], 5),
        }
        print_record(summary, form)


def _write_csv(path: Path | None, header: Sequence[str], rows: Sequence[Sequence[float]]) -> None:
    if path:
        write_file(
            path, "".join(",".join(map(str, row)) + "\n" for row in (header, *rows)).encode()
        )
