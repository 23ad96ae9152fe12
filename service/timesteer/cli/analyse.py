"""`timesteer stability`, `seasonal` and `tie`: the analyses of one clock's record."""

import math
import re
from pathlib import Path
from typing import Annotated, Literal

import typer

from timesteer.cli.files import blaming, hints_of, read_series, say_read
from timesteer.cli.options import (
    ColumnOption,
    DateOrderOption,
    Format,
    FormatOption,
    PlotOption,
    SeriesArgument,
    SheetOption,
    UnitOption,
    ZoneOption,
)
from timesteer.cli.output import tell
from timesteer.errors import InputError

_VALUES_IN_AN_AVERAGE = 24
_LARGEST_FRACTION = 1e-2


def stability(
    file: Annotated[Path, typer.Argument(help="A series file; with --tau0, one column will do.")],
    tau0: Annotated[
        float | None,
        typer.Option(min=1e-9, max=1e9, help="The spacing of the samples, in seconds."),
    ] = None,
    frequency: Annotated[
        bool, typer.Option("--frequency", help="The values are fractional frequencies.")
    ] = False,
    statistic: Literal[
        "adev", "oadev", "mdev", "tdev", "hdev", "ohdev", "totdev", "mtie", "tierms"
    ] = "oadev",
    taus: Annotated[
        str, typer.Option(help="octave, decade, all, or seconds: 1,10,100.")
    ] = "octave",
    confidence: Annotated[
        float, typer.Option(help="Of the intervals.", show_default="0.683, or one sigma")
    ] = math.erf(math.sqrt(0.5)),
    unit: UnitOption = None,
    date_order: DateOrderOption = None,
    zone: ZoneOption = None,
    column: ColumnOption = None,
    sheet: SheetOption = None,
    form: FormatOption = Format.TABLE,
    plot: PlotOption = None,
) -> None:
    """Allan deviation and its relatives, with noise types and confidence intervals."""
    from timesteer.cli.showing import check_plot, show
    from timesteer.formats.samples import parse_samples
    from timesteer.formats.text import read_lines
    from timesteer.metrology.stability import deviations
    from timesteer.reports.analyses.stability import stability_report

    check_plot(plot, file)
    if frequency and unit:
        raise InputError("--unit is that of phases; a fractional frequency has none.")
    wanted = _taus(taus)
    hints = hints_of(unit, date_order, zone, column, sheet)
    samples = parse_samples(read_lines(file, sheet), str(file), tau0, hints, frequency=frequency)
    say_read(samples.remarks, samples.warnings)
    if frequency and (abs(samples.values) > _LARGEST_FRACTION).any():
        tell(f"{file}: these are large for fractional frequencies. Results are in their unit.")
    with blaming(file):
        found = deviations(
            samples.values,
            samples.tau0_s,
            statistic,
            wanted,
            frequency=frequency,
            confidence=confidence,
        )
    for tau in () if isinstance(wanted, str) else wanted:
        if not any(math.isclose(tau, each.tau_s, rel_tol=1e-5) for each in found):
            tell(f"{file}: not enough data for a tau of {tau:g} s.")
    show(stability_report(str(file), statistic, found, confidence), form, plot)


def _taus(text: str) -> str | list[float]:
    if text in ("octave", "decade", "all"):
        return text
    try:
        return [float(each) for each in re.split(r"[,;\s]+", text.strip(",; "))]
    except ValueError as error:
        raise InputError(
            f"--taus: {text!r} is not octave, decade, all, or seconds such as 1,10,100."
        ) from error


def seasonal(
    file: SeriesArgument,
    method: Annotated[
        Literal["gauss-newton", "fourier", "differences", "variance", "hadamard"],
        typer.Option(help="The estimate to report. The others are shown beside it."),
    ] = "gauss-newton",
    room: Annotated[
        Path | None, typer.Option(help="The room's log, for humidity and temperature coefficients.")
    ] = None,
    room_column: Annotated[
        list[str] | None, typer.Option(help="As --column, for that log.")
    ] = None,
    room_zone: Annotated[str | None, typer.Option(help="As --zone, for that log.")] = None,
    room_sheet: Annotated[str | None, typer.Option(help="As --sheet, for that log.")] = None,
    unit: UnitOption = None,
    date_order: DateOrderOption = None,
    zone: ZoneOption = None,
    column: ColumnOption = None,
    sheet: SheetOption = None,
    form: FormatOption = Format.TABLE,
    plot: PlotOption = None,
) -> None:
    """A clock's annual term, and how it follows its room."""

    from timesteer.cli.showing import check_plot, show
    from timesteer.formats.room import parse_room
    from timesteer.formats.text import read_lines
    from timesteer.reports.analyses.seasonal import seasonal_report

    check_plot(plot, file, room)
    series = read_series(file, hints_of(unit, date_order, zone, column, sheet))
    log = None
    if room:
        hints = hints_of(None, date_order, room_zone, room_column, room_sheet)
        log = parse_room(read_lines(room, room_sheet), str(room), hints)
        say_read(log.remarks, log.warnings)
    with blaming(file):
        record = series.mjd, series.offset_ns
        report = seasonal_report(str(file), *record, method, log)
    show(report, form, plot)


def tie(
    file: SeriesArgument,
    horizon_days: Annotated[float, typer.Option(help="How far beyond the last sample to look.")],
    fit_days: Annotated[
        float | None,
        typer.Option(help="How much of the record's end to fit.", show_default="the best"),
    ] = None,
    model: Literal["linear", "parabola", "seasonal"] = "parabola",
    bound_ns: Annotated[float, typer.Option(help="The error that ends a holdover.")] = 100.0,
    residuals: Annotated[
        Literal["white-fm", "flicker-fm", "random-walk-fm"] | None,
        typer.Option(help="Take this noise as the only one, and its level from the residuals."),
    ] = None,
    white_pm_ns: Annotated[float | None, typer.Option(help="A known noise of one sample.")] = None,
    h0: Annotated[float | None, typer.Option("--h0", help="A known white FM, in s.")] = None,
    h_1: Annotated[float | None, typer.Option("--h-1", help="A known flicker FM.")] = None,
    h_2: Annotated[
        float | None, typer.Option("--h-2", help="A known random-walk FM, in 1/s.")
    ] = None,
    average_days: Annotated[
        float, typer.Option(help="Each sample is a mean over so many days around its date.")
    ] = 0.0,
    unit: UnitOption = None,
    date_order: DateOrderOption = None,
    zone: ZoneOption = None,
    column: ColumnOption = None,
    sheet: SheetOption = None,
    form: FormatOption = Format.TABLE,
    plot: PlotOption = None,
) -> None:
    """Forecast a clock's offset, with its time interval error and its holdover."""

    from timesteer.cli.showing import check_plot, show
    from timesteer.metrology.noise import Averaging, NoiseLevels
    from timesteer.metrology.tie import Forecaster
    from timesteer.reports.analyses.tie import tie_report

    check_plot(plot, file)
    levels = (white_pm_ns, h0, h_1, h_2)
    given = any(level is not None for level in levels)
    if given and residuals:
        raise InputError("Give either --residuals or noise levels, not both.")
    if residuals and fit_days is None:
        raise InputError("--residuals needs --fit-days.")
    series = read_series(file, hints_of(unit, date_order, zone, column, sheet))
    record = series.mjd, series.offset_ns
    with blaming(file):
        forecaster = Forecaster(
            *record,
            math.inf if fit_days is None else fit_days,
            model=model,
            noise=NoiseLevels(*(level or 0.0 for level in levels)) if given else residuals,
            averaging=Averaging(average_days, _VALUES_IN_AN_AVERAGE if average_days else 1),
        )
        if fit_days is None:
            forecaster.refit(forecaster.best_fit_days(horizon_days))
        source = "given" if given else "from the residuals" if residuals else "estimated"
        report = tie_report(str(file), record, forecaster, model, source, horizon_days, bound_ns)
    show(report, form, plot)
