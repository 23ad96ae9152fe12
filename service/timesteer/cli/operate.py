"""Looking at the time scale, holding it and stepping it."""

from typing import Annotated

import typer

from timesteer.cli.options import (
    DEFAULT_CONFIG,
    ConfigOption,
    Format,
    FormatOption,
    LimitOption,
    OperatorOption,
    ReasonOption,
)
from timesteer.cli.output import print_record, print_records, print_table, print_text, tell
from timesteer.instants import instant_text


def status(config: ConfigOption = DEFAULT_CONFIG, form: FormatOption = Format.TABLE) -> None:
    """Show the offset from UTC, the rate, what needs attention, and how each source fares."""
    from timesteer.cli.laboratory import open_laboratory
    from timesteer.console import records, tables
    from timesteer.daemon.attention import attention

    with open_laboratory(config) as lab:
        state = lab.status()
    if form != Format.TABLE:
        print_record(records.status_record(state), form)
        return
    print_table("", (), [("Time", instant_text(state.now_ns)), *tables.summary(state)])
    print_text("\n" + "\n".join(attention(state) or ["Nothing needs attention."]))
    for table in tables.status_tables(state):
        print_table(*table)


def events(
    config: ConfigOption = DEFAULT_CONFIG,
    limit: LimitOption = 20,
    form: FormatOption = Format.TABLE,
) -> None:
    """Show the end of the audit trail."""
    from timesteer.cli.laboratory import open_laboratory
    from timesteer.console import history_tables, records
    from timesteer.store import audit

    with open_laboratory(config) as lab:
        trail = audit.newest(lab.connection, limit)
    if form == Format.TABLE:
        print_table(*history_tables.events_table(trail)._replace(title=""))
    else:
        print_records([records.event_record(event) for event in trail], records.EVENT_KEYS, form)


def hold(
    reason: ReasonOption, config: ConfigOption = DEFAULT_CONFIG, operator: OperatorOption = None
) -> None:
    """Stop steering until `resume`. Measuring goes on, and the rate stays as it is."""
    from timesteer.cli.laboratory import open_laboratory
    from timesteer.daemon import actions
    from timesteer.daemon.attention import stranded_pull

    with open_laboratory(config, write=True) as lab:
        actions.hold(lab.connection, lab.stamp(operator), reason)
        warning = stranded_pull(lab.status())
    print("Steering is on hold.")
    if warning:
        tell(warning)


def resume(
    reason: ReasonOption, config: ConfigOption = DEFAULT_CONFIG, operator: OperatorOption = None
) -> None:
    """Clear all holds."""
    from timesteer.cli.laboratory import open_laboratory
    from timesteer.daemon import actions

    with open_laboratory(config, write=True) as lab:
        cleared = lab.status().holds
        actions.resume(lab.connection, lab.stamp(operator), reason)
    for each in cleared:
        print_text(f"Cleared the hold by {each.actor}: {each.reason}")
    print("Steering goes on.")


def handover(
    rate_ns_per_day: Annotated[
        float | None, typer.Option(help="In place of the rate that the ensemble gives.")
    ] = None,
    config: ConfigOption = DEFAULT_CONFIG,
    operator: OperatorOption = None,
) -> None:
    """After a change of master, set the rate that leaves UTC(lab)'s own as it was."""
    from timesteer.cli.laboratory import open_laboratory
    from timesteer.daemon.handover import hand_over
    from timesteer.steering.explanation import rate_text

    with open_laboratory(config, write=True) as lab:
        rate = hand_over(lab.connection, lab.stamp(operator), lab.config, rate_ns_per_day)
    print(f"{rate_text(rate)} is ordered. Resume when `timesteer events` shows its read-back.")


def step(
    by_ns: Annotated[
        float, typer.Option("--by-ns", help="Positive advances UTC(lab): give UTC - UTC(lab).")
    ],
    reason: ReasonOption,
    config: ConfigOption = DEFAULT_CONFIG,
    operator: OperatorOption = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask for confirmation.")] = False,
) -> None:
    """Step UTC(lab) in time, during a hold. Nothing else ever does."""
    from timesteer.cli.laboratory import open_laboratory
    from timesteer.daemon import actions

    with open_laboratory(config) as lab:
        actions.check_step(lab.connection, lab.config, by_ns)
    if not yes:
        question = f"Step UTC({lab.config.lab.code}) by {by_ns:+g} ns? All its users will see it."
        typer.confirm(question, abort=True, err=True)
    with open_laboratory(config, write=True) as lab:
        actions.order_step(lab.connection, lab.stamp(operator), lab.config, by_ns, reason)
    print("The step is ordered. `timesteer events` shows when the counter has confirmed it.")
