"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from timesteer.formats.conventions import DateOrder, Unit


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


DEFAULT_CONFIG = Path("lab.toml")
ConfigOption = Annotated[
    Path, typer.Option("--config", envvar="TIMESTEER_CONFIG", help="The configuration file.")
]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the result.")]
ReasonOption = Annotated[str, typer.Option("--reason", help="Why, for the audit trail.")]
OperatorOption = Annotated[
    str | None, typer.Option("--operator", help="Who decides. The default is your login name.")
]
LimitOption = Annotated[
    int, typer.Option("--limit", min=1, max=10**9, help="How many of the newest to show.")
]
UnitOption = Annotated[Unit | None, typer.Option(help="Of the offsets, if the file does not say.")]
DateOrderOption = Annotated[
    DateOrder | None, typer.Option(help="For dates such as 01/02/2024, if no row settles it.")
]
ZoneOption = Annotated[
    str | None, typer.Option(help="Of the times, if the file does not say: +01:00, Europe/Paris.")
]
ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="NAME|NUMBER",
        help="The values: a title, a number from 1, or a channel.",
    ),
]
SheetOption = Annotated[str | None, typer.Option(help="Of a workbook that has several.")]
PlotOption = Annotated[
    Path | None, typer.Option(help="Write a plot to this .html, .png, .svg or .pdf file.")
]
SeriesArgument = Annotated[Path, typer.Argument(help="MJD or date, then reference minus clock.")]
