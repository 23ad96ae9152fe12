"""`timesteer replay`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple

import typer

from timesteer.cli.files import hints_of, read_series, refuse_overwriting, write_file
from timesteer.cli.options import (
    DEFAULT_CONFIG,
    ColumnOption,
    DateOrderOption,
    Format,
    FormatOption,
    PlotOption,
    SheetOption,
    UnitOption,
    ZoneOption,
)
from timesteer.cli.output import long_progress, print_record, print_records, print_table, tell
from timesteer.errors import InputError

if TYPE_CHECKING:
    from timesteer.formats.series import Series
    from timesteer.replay.pilot import Replay
    from timesteer.replay.schedules import Schedule


class _Wanted(NamedTuple):
    corrections: Path | None
    forecasts: Path | None
    report: Path | None
    plot: Path | None
    compare: bool
    form: Format


def replay(
    file: Annotated[
        Path | None, typer.Argument(help="MJD or date, then reference minus free clock.")
    ] = None,
    schedule: Annotated[
        Literal["monthly", "weekly", "daily"] | None,
        typer.Option(help="When a file's samples become known: as Circular T, rapid UTC or GNSS."),
    ] = None,
    stored: Annotated[
        bool, typer.Option("--stored", help="Replay the laboratory's database, in place of a file.")
    ] = False,
    unit: UnitOption = None,
    date_order: DateOrderOption = None,
    zone: ZoneOption = None,
    column: ColumnOption = None,
    sheet: SheetOption = None,
    config: Annotated[
        Path | None, typer.Option(help="Use this laboratory's settings and limits.")
    ] = None,
    corrections: Annotated[Path | None, typer.Option(help="Write the corrections as CSV.")] = None,
    forecasts: Annotated[
        Path | None, typer.Option(help="Write a file's 30-day forecasts as CSV.")
    ] = None,
    compare: Annotated[
        bool,
        typer.Option(
            "--compare",
            help="For a file, show the presets beside the classical laws. With --stored, show what "
            "each clock, reference and sensor contributes, and what other cadences cost.",
        ),
    ] = False,
    report: Annotated[Path | None, typer.Option(help="Write an HTML file, fit to print.")] = None,
    plot: PlotOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Find out what timesteer would have done with a clock's record, or a whole laboratory's."""
    wanted = _Wanted(corrections, forecasts, report, plot, compare, form)
    if stored:
        config = config or Path(os.environ.get("TIMESTEER_CONFIG") or DEFAULT_CONFIG)
    refuse_overwriting([file, config], wanted[:4])
    if plot:
        from timesteer.cli.showing import check_plot

        check_plot(plot)
    if stored and config:
        given = {
            "the file": file,
            "--schedule": schedule,
            "--forecasts": forecasts,
            "--unit": unit,
            "--date-order": date_order,
            "--zone": zone,
            "--column": column,
            "--sheet": sheet,
        }
        if needless := [name for name, value in given.items() if value]:
            raise InputError(f"--stored replays the database, so leave out {', '.join(needless)}.")
        _of_the_history(config, wanted)
    elif file is None:
        raise InputError("Name the file of a clock's record, or use --stored for the database.")
    elif schedule is None:
        raise InputError("A file needs --schedule monthly, weekly or daily.")
    else:
        record = read_series(file, hints_of(unit, date_order, zone, column, sheet))
        _of_one_clock(file, record, schedule, config, wanted)


def _of_one_clock(
    file: Path, record: "Series", schedule: "Schedule", config: Path | None, wanted: _Wanted
) -> None:
    from timesteer.replay import comparison, one_clock
    from timesteer.replay.pilot import Correction
    from timesteer.reports.analyses import replay as shown
    from timesteer.steering.settings import UNLIMITED

    settings, name = UNLIMITED, str(file)
    if config:
        from timesteer.config.file import load_config

        settings = load_config(config).settings
    laws = comparison.own_laws(settings) if wanted.compare else {}
    results = dict.fromkeys([settings, *laws.values()])
    with long_progress(f"Replaying {name}", len(results)) as advance:
        done = {
            each: one_clock.replay(
                record, name, schedule, each, advance, forecasts=bool(wanted.forecasts)
            )
            for each in results
        }
    result = done[settings]
    _tell_of(result, name)
    _write_csv(wanted.corrections, Correction._fields, result.corrections)
    _write_csv(wanted.forecasts, one_clock.Prediction._fields, result.forecasts)
    replays = {title: done[each] for title, each in laws.items()}
    scores = comparison.compare(record, schedule, replays) if replays else []
    terms = f"{schedule}, " + (f"limits of {config}" if config else "no rate limits")
    if wanted.report:
        write_file(wanted.report, shown.replay_report(file.name, record, result, terms, scores))
    if wanted.plot:
        from timesteer.reports.drawing import draw

        panels = shown.replay_panels(record, result)
        write_file(wanted.plot, draw(f"Replay of {file.name}", panels, wanted.plot.suffix.lower()))
    if wanted.form == Format.TABLE:
        table = (
            shown.comparison_table(scores) if scores else shown.summary_table(record, result, terms)
        )
        print_table(*table._replace(title=""))
        if scores:
            tell(shown.COST_NOTE)
    elif scores:
        print_records([each._asdict() for each in scores], comparison.Score._fields, wanted.form)
    else:
        summary = {
            "rms_ns": round(result.rms_ns, 3),
            "max_ns": round(result.max_ns, 3),
            "corrections": len(result.corrections),
            "blocked_days": len(result.blocked),
            "samples": len(result.errors_ns),
            "start_mjd": round(record.mjd[0] + one_clock.LEARNING_DAYS, 5),
            "end_mjd": round(record.mjd[-1], 5),
        }
        print_record(summary, wanted.form)


def _of_the_history(config: Path, wanted: _Wanted) -> None:
    from timesteer.cli.laboratory import open_laboratory
    from timesteer.cli.showing import show
    from timesteer.replay.contributions import variants
    from timesteer.replay.history import read_history
    from timesteer.replay.pilot import Correction
    from timesteer.replay.stored import replay_history, yardstick
    from timesteer.reports.analyses.replay import printed_replay
    from timesteer.reports.analyses.stored_replay import stored_report

    with open_laboratory(config) as lab:
        refuse_overwriting([lab.config.database.path], wanted[:4])
        with long_progress("Reading the history", 1) as advance:
            history = read_history(lab.connection, lab.config, lab.time.now_ns(), advance)
    for fault in dict.fromkeys(history.faults):
        tell(fault)
    measure, others = yardstick(history), variants(history) if wanted.compare else []
    with long_progress("Replaying the history", 1 + len(others)) as advance:
        result = replay_history(history, measure, lab.config.settings, (), advance)
        if not result.errors_ns:
            raise InputError("Too few reference values were published in time to start steering.")
        compared = {
            title: replay_history(history, measure, settings, without, advance)
            for title, settings, without in others
        }
    _tell_of(result)
    _write_csv(wanted.corrections, Correction._fields, result.corrections)
    report = stored_report(lab.config.lab.code, measure, result, compared)
    if wanted.report:
        write_file(
            wanted.report, printed_replay(report.title, report.tables, report.panels(), result)
        )
    show(report, wanted.form, wanted.plot)


def _tell_of(result: "Replay", name: str | None = None) -> None:
    for mjd, step in sorted(result.steps.items()):
        size = f"{step.size_ns:+.0f} ns off the forecast"
        tell(f"{name or step.reference}: {step.kind} at MJD {mjd:g}, {size}.")
    for each in result.verdicts:
        tell(f"{each.clock}: {each.fault} at MJD {each.mjd:g}, {each.size_text}.")
    if result.blocked:
        day, guards = next(iter(result.blocked.items()))
        tell(f"Guards blocked {len(result.blocked)} days, first MJD {day}, by {guards}.")


def _write_csv(path: Path | None, header: Sequence[str], rows: Sequence[Sequence[float]]) -> None:
    if path:
        write_file(
            path, "".join(",".join(map(str, row)) + "\n" for row in (header, *rows)).encode()
        )
