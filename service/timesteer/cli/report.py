"""`timesteer report`."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated

import typer

from timesteer.cli.files import refuse_overwriting, write_file
from timesteer.cli.options import DEFAULT_CONFIG, ConfigOption
from timesteer.cli.output import tell
from timesteer.instants import date_of, day_of


def report(
    month: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m"], metavar="YYYY-MM", help="The default is the last whole one."
        ),
    ] = None,
    output: Annotated[Path | None, typer.Option(help="The default is report-YYYY-MM.html.")] = None,
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Write a month of the time scale as one HTML file, fit to print for an audit."""
    from timesteer.cli.laboratory import open_laboratory
    from timesteer.reports.stored.month import month_report

    with open_laboratory(config) as lab:
        now_ns = lab.time.now_ns()
        last_month = date_of(day_of(now_ns)).replace(day=1) - timedelta(days=1)
        first = month.date() if month else last_month.replace(day=1)
        output = output or Path(f"report-{first:%Y-%m}.html")
        refuse_overwriting([config, lab.config.database.path], [output])
        page = month_report(lab.connection, lab.config, first, now_ns)
    write_file(output, page)
    tell(f"Wrote {output}.")
