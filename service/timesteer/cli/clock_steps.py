"""Known steps of a clock, for steering and for the BIPM's files."""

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
from timesteer.cli.output import print_rows

app = typer.Typer(
    help="Declare a clock's known steps, to steering and to the BIPM.", no_args_is_help=True
)


@app.command()
def add(
    clock: str,
    at: Annotated[str, typer.Option(help="MJD or date.")],
    reason: ReasonOption,
    time_ns: Annotated[float, typer.Option(help="Positive if the clock jumped ahead.")] = 0.0,
    rate_ns_per_day: Annotated[float, typer.Option(help="Positive if it sped up.")] = 0.0,
    config: ConfigOption = DEFAULT_CONFIG,
    operator: OperatorOption = None,
) -> None:
    """Record a step, in place of any at that instant. Without sizes, it only removes that."""
    from timesteer.cli.laboratory import open_laboratory
    from timesteer.formats.dates import instant_from
    from timesteer.operations import known_faults
    from timesteer.store.history import ClockStep

    step = ClockStep(clock, instant_from(at, "--at"), time_ns, rate_ns_per_day)
    with open_laboratory(config, write=True) as lab:
        done = known_faults.declare_step(
            lab.connection, lab.stamp(operator), lab.config, step, reason
        )
    print(done)


@app.command("list")
def list_(config: ConfigOption = DEFAULT_CONFIG, form: FormatOption = Format.TABLE) -> None:
    """List the steps."""
    from timesteer.cli.laboratory import open_laboratory
    from timesteer.reports.stored import records
    from timesteer.store import history

    with open_laboratory(config) as lab:
        rows = [[*records.clock_step_record(s).values()] for s in history.steps(lab.connection)]
    print_rows(records.CLOCK_STEP_KEYS, rows, form)
