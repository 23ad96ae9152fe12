"""`timesteer ensemble`."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from timesteer.cli.files import blaming, hints_of, say_read
from timesteer.cli.options import (
    ColumnOption,
    DateOrderOption,
    Format,
    FormatOption,
    PlotOption,
    SheetOption,
    UnitOption,
    ZoneOption,
)
from timesteer.cli.output import progress, tell
from timesteer.errors import InputError

if TYPE_CHECKING:
    from timesteer.metrology.ensemble import ClockNoise, Epoch

_USUAL_TYPE = "caesium"


def ensemble(
    files: Annotated[
        list[Path],
        typer.Argument(help="Reference minus clock: a column for each clock, or a file for each."),
    ],
    types: Annotated[
        list[str] | None,
        typer.Option(
            "--type",
            metavar="[CLOCK=]TYPE",
            help="caesium, maser, fountain, rafs, vintage-caesium, rubidium, or q1,q2,q3.",
        ),
    ] = None,
    reduction: Literal["combined", "greenhall", "brown"] = "combined",
    reading_noise_ns: Annotated[float, typer.Option(help="The noise of one reading.")] = 0.1,
    learn: Annotated[
        bool, typer.Option("--learn", help="Learn each clock's noise, as the daemon does.")
    ] = False,
    unit: UnitOption = None,
    date_order: DateOrderOption = None,
    zone: ZoneOption = None,
    column: ColumnOption = None,
    sheet: SheetOption = None,
    form: FormatOption = Format.TABLE,
    plot: PlotOption = None,
) -> None:
    """Form a time scale from several clocks."""
    from timesteer.cli.showing import check_plot, show
    from timesteer.formats.clocks import parse_clocks
    from timesteer.formats.text import read_lines
    from timesteer.metrology.ensemble import Ensemble
    from timesteer.metrology.ensemble.record import KEPT_READINGS
    from timesteer.reports.analyses.ensemble import ensemble_report

    if learn and reduction == "brown":
        raise InputError("--learn gives Greenhall's scale, so it cannot go with --reduction brown.")
    check_plot(plot, *files)
    hints = hints_of(unit, date_order, zone, column, sheet)
    mjd, readings, warnings, remarks = parse_clocks(
        {str(f): read_lines(f, sheet) for f in files}, hints
    )
    say_read(remarks, warnings)
    name, kinds = ", ".join(map(str, files)), _types(types or [], readings)
    clocks = {clock: _noise(kind) for clock, kind in kinds.items()}
    rows = list(zip(mjd.tolist(), *(each.tolist() for each in readings.values()), strict=True))
    tested = [] if learn else rows[-KEPT_READINGS:]  # only learning can tell that a type is wrong
    with blaming(name), progress("Filtering", len(rows) + len(tested)) as advance:

        def run(rows: Sequence[Sequence[float]], *, learn: bool) -> "list[Epoch]":
            scale = Ensemble(
                clocks, reduction=reduction, reading_noise_ns=reading_noise_ns, learn=learn
            )
            epochs = []
            for date, *row in rows:
                epochs.append(scale.step(date, dict(zip(readings, row, strict=True))))
                advance(1)
            return epochs

        epochs = run(rows, learn=learn)
        learned = (run(tested, learn=True) or epochs)[-1]
    if not epochs[-1].members:
        raise InputError(f"{name}: no reading could be used.")
    show(ensemble_report(name, epochs, readings, clocks, kinds, learned), form, plot)


def _types(options: Sequence[str], clocks: Collection[str]) -> dict[str, str]:
    """A clock has the type given for it; else that in its name, as in maser2; else that for all."""
    from timesteer.metrology.ensemble import CLOCK_NOISE

    given = {clock: kind for clock, _, kind in (option.rpartition("=") for option in options)}
    if strangers := given.keys() - {"", *clocks}:
        raise InputError(
            f"--type: no clock is named {min(strangers)!r}. They are {', '.join(clocks)}."
        )
    for kind in given.values():
        _noise(kind)
    named = {c: kind for c in clocks if (kind := c.lower().rstrip("0123456789-_ ")) in CLOCK_NOISE}
    kinds = {clock: given.get(clock) or named.get(clock) or given.get("") for clock in clocks}
    if unknown := [clock for clock, kind in kinds.items() if not kind]:
        tell(f"{', '.join(unknown)}: taken as {_USUAL_TYPE}. The weights follow from --type.")
    return {clock: kind or _USUAL_TYPE for clock, kind in kinds.items()}


def _noise(kind: str) -> "ClockNoise":
    from timesteer.metrology.ensemble import CLOCK_NOISE, ClockNoise

    if kind in CLOCK_NOISE:
        return CLOCK_NOISE[kind]
    if kind.count(",") != 2:
        raise InputError(f"--type: {kind!r} is not one of {', '.join(CLOCK_NOISE)}, nor q1,q2,q3.")
    with blaming(f"--type {kind}"):
        return ClockNoise(*map(float, kind.split(",")))
