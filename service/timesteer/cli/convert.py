"""`timesteer convert` and `timesteer common-view`: published files and tracks as plain series."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from timesteer.cli.files import files_in, hints_of, say_read, warn
from timesteer.cli.long_output import print_numbers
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
from timesteer.cli.output import print_rows, progress, tell
from timesteer.errors import InputError

if TYPE_CHECKING:
    from timesteer.metrology.tracks import Tracks


def convert(
    file: Annotated[Path, typer.Argument(help="A series, Circular T, rapid UTC or a BIPM reply.")],
    lab: Annotated[str | None, typer.Option(help="The laboratory's acronym.")] = None,
    series: Annotated[
        str | None, typer.Option(help="A series by its name, such as UTC-GPS or 'UTC-bUTC(GAL)'.")
    ] = None,
    unit: UnitOption = None,
    date_order: DateOrderOption = None,
    zone: ZoneOption = None,
    column: ColumnOption = None,
    sheet: SheetOption = None,
    form: FormatOption = Format.CSV,
) -> None:
    """Print a file's offsets as MJD and ns."""
    from timesteer.formats import bipm_api, names
    from timesteer.formats.publications import listed, parse_publication, pick, with_summary
    from timesteer.formats.text import read_lines

    lines, name = read_lines(file, sheet), str(file)
    if bipm_api.is_json(lines) and (labs := bipm_api.listed_labs(lines, name)) is not None:
        tell(f"{name}: is the BIPM's list of laboratories, and holds no offsets.")
        print_rows(["lab"], [[each] for each in labs], form)
        return
    found = parse_publication(lines, name, hints_of(unit, date_order, zone, column, sheet))
    del lines
    wanted = [names.of_lab(lab.strip()), names.of_lab(lab.strip(), rapid=True)] if lab else []
    wanted = [names.normalised(series)] if series else wanted
    systems = {names.of_system(each) for each in names.SYSTEMS.values()}
    if not wanted and len(found) == 2 and found[0].name in systems:
        wanted = [str(found[0].name)]
        tell(f"{name}: holds {listed(found)}. This is {wanted[0]}; --series gives the other.")
    if not wanted and len(found) != 1:
        raise InputError(f"{name}: holds {listed(found) or 'no series'}. Give --lab, or --series.")
    chosen = pick(found, wanted, name) if wanted else with_summary(found[0], name)
    say_read(chosen.remarks, chosen.warnings)
    if not len(chosen.mjd):
        raise InputError(f"{name}: holds no value of {chosen.name}.")
    columns = {"mjd": chosen.mjd, "offset_ns": chosen.offset_ns}
    if any(each is not None for each in chosen.sigma_ns):
        rows = zip(chosen.mjd.tolist(), chosen.offset_ns.tolist(), chosen.sigma_ns, strict=True)
        print_rows([*columns, "sigma_ns"], list(rows), form)
    else:
        print_numbers(columns, form)


def common_view(
    local: Annotated[
        list[Path], typer.Option(help="A CGGTTS file, or a folder of them. Repeat it.")
    ],
    remote: Annotated[
        list[Path] | None, typer.Option(help="The same. Without it, against system time.")
    ] = None,
    all_in_view: Annotated[
        bool, typer.Option("--all-in-view", help="Average each station's satellites first.")
    ] = False,
    system: Annotated[
        Literal["G", "R", "E", "C", "J"] | None, typer.Option(help="The satellites' letter.")
    ] = None,
    signal: Annotated[str | None, typer.Option(help="FRC, such as L1C.")] = None,
    remote_signal: Annotated[str | None, typer.Option(help="If the remote's is another.")] = None,
    shortest_track_s: Annotated[int, typer.Option(min=0, max=780)] = 750,
    largest_dsg_ns: Annotated[float, typer.Option(min=0, max=1000)] = 20.0,
    elevation_mask_deg: Annotated[float, typer.Option(min=0, max=90)] = 0.0,
    calibration_ns: Annotated[float, typer.Option(min=-1e9, max=1e9, help="Added to each.")] = 0.0,
    per: Annotated[
        Literal["epoch", "day", "track"], typer.Option(help="A row for each.")
    ] = "epoch",
    form: FormatOption = Format.TABLE,
    plot: PlotOption = None,
) -> None:
    """Local minus remote clock, or minus system time, from CGGTTS files."""
    from timesteer.cli.showing import check_plot, show
    from timesteer.metrology.common_view import ChoiceError, Filters, Selection, chosen
    from timesteer.reports.analyses.common_view import common_view_report

    check_plot(plot, *local, *(remote or []))
    if all_in_view and remote and per == "track":
        raise InputError(
            "All-in-view pairs no tracks. Leave --all-in-view out, or use --per epoch."
        )
    places = ", ".join(map(str, local)), ", ".join(map(str, remote or []))
    try:
        selection = Selection(system, signal, remote_signal)
        both = chosen(_tracks(local), _tracks(remote) if remote else None, selection, places)
    except ChoiceError as error:
        raise InputError(f"{error}. Choose with --{error.option.replace('_', '-')}.") from error
    filters = Filters(shortest_track_s, largest_dsg_ns, elevation_mask_deg)
    title = f"{places[0]} minus {places[1] or 'system time'}"
    show(
        common_view_report(title, *both, filters, calibration_ns, per, all_in_view=all_in_view),
        form,
        plot,
    )


def _tracks(paths: list[Path]) -> "Tracks":
    """In a folder, a file of another kind is passed over with a warning."""
    from timesteer.formats.cggtts import parse_cggtts
    from timesteer.formats.text import read_lines
    from timesteer.metrology.tracks import Tracks

    files, parts, warnings, odd_header = files_in(paths), [], [], None
    with progress("Reading", len(files)) as advance:
        for path in files:
            advance(1)
            try:
                file = parse_cggtts(read_lines(path), str(path))
            except InputError as error:
                if path in paths:
                    raise
                warnings.append(str(error))
                continue
            parts.append(file.tracks)
            warnings += [*file.warnings, *filter(None, [file.unfinished])]
            odd_header = odd_header or (path if file.header_sum_wrong else None)
    if odd_header:
        tell(f"{odd_header}: the header's checksum is wrong, as that of several makers is.")
    warn(warnings)
    if not sum(map(len, parts)):
        raise InputError(f"{', '.join(map(str, paths))}: holds no track.")
    return Tracks.joined(parts)
