"""Marking spans of data as bad."""

from typing import Annotated

import typer

from timesteer.cli.options import (
    DEFAULT_CONFIG,
    ConfigOption,
    Format,
    FormatOption,
    OperatorOption,
    ReasonOption,
)
from timesteer.cli.output import print_records, print_table

app = typer.Typer(
    help="Keep a span of bad data out of averages and steering.", no_args_is_help=True
)


@app.command()
def add(
    source: Annotated[str, typer.Argument(help="A clock, sensor or reference.")],
    start: Annotated[str, typer.Option("--from", help="MJD or date. A bare date means its 0 h.")],
    end: Annotated[str, typer.Option("--to", help="The same. This instant is included.")],
    reason: ReasonOption,
    config: ConfigOption = DEFAULT_CONFIG,
    operator: OperatorOption = None,
) -> None:
    """Exclude a span. The data stay in the database."""
    from timesteer.cli.laboratory import open_laboratory
    from timesteer.formats.dates import instant_from
    from timesteer.operations import known_faults

    span = instant_from(start, "--from"), instant_from(end, "--to")
    with open_laboratory(config, write=True) as lab:
        stamp = lab.stamp(operator)
        number = known_faults.exclude(lab.connection, stamp, lab.config, source, span, reason)
    print(f"Exclusion {number} is in force.")


@app.command()
def undo(
    number: Annotated[int, typer.Argument(help="The exclusion's number.")],
    reason: ReasonOption,
    config: ConfigOption = DEFAULT_CONFIG,
    operator: OperatorOption = None,
) -> None:
    """Use the data of an exclusion again."""
    from timesteer.cli.laboratory import open_laboratory
    from timesteer.operations import known_faults

    with open_laboratory(config, write=True) as lab:
        known_faults.undo_exclusion(lab.connection, lab.stamp(operator), number, reason)
    print(f"Exclusion {number} is undone.")


@app.command("list")
def list_(config: ConfigOption = DEFAULT_CONFIG, form: FormatOption = Format.TABLE) -> None:
    """List the exclusions in force."""
    from timesteer.cli.laboratory import open_laboratory
    from timesteer.reports.stored import history_tables, records
    from timesteer.store import exclusions

    with open_laboratory(config) as lab:
        found = exclusions.in_force(lab.connection)
    if form == Format.TABLE:
        print_table(*history_tables.exclusions_table(found)._replace(title=""))
    else:
        print_records([records.exclusion_record(e) for e in found], records.EXCLUSION_KEYS, form)
