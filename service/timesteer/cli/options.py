"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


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
