"""What follows at a start from an edited configuration."""

import json
from typing import Any

from sqlalchemy import Connection

from timesteer.config.changes import changed_keys, plans_rest_on
from timesteer.config.model import Config
from timesteer.instants import mjd_of
from timesteer.laboratory.master_change import note_new_master
from timesteer.steering.actuation.events import DataChanged
from timesteer.store import actuation, audit, counter_watch, findings, progress, proposals
from timesteer.store.audit import Stamp
from timesteer.store.findings import Finding


def record_changes(connection: Connection, stamp: Stamp, config: Config) -> None:
    old, new = progress.configuration(connection), config.flattened
    if not (changes := changed_keys(old, new)):
        return
    detail = ", ".join(f"{key} = {json.dumps(value)}" for key, value in changes.items())
    audit.record(connection, stamp, "configuration", detail)
    progress.set_mark(connection, progress.CONFIGURATION, new)
    if any(map(plans_rest_on, changes)):
        actuation.feed(connection, stamp, DataChanged("the configuration changed"))
    proposals.withdraw_open(connection, stamp, "the configuration changed")
    _report_cable_delays(connection, stamp, config, old)
    if old and "lab.master" in changes:
        note_new_master(connection, stamp, config, old["lab.master"])


def _report_cable_delays(
    connection: Connection, stamp: Stamp, config: Config, old: dict[str, Any]
) -> None:
    """Stored readings keep the delay that they were taken with, so an edit steps the record."""
    lists = (each for key, each in old.items() if key.endswith(".channels") and each)
    before = {each["clock"]: each["cable_delay_ns"] for channels in lists for each in channels}
    for channel in (c for counter in config.counters.values() for c in counter.channels):
        clock, new_ns = channel.clock, channel.cable_delay_ns
        if (old_ns := before.get(clock, new_ns)) == new_ns:
            continue
        move_ns = channel.sign * (old_ns - new_ns)
        text = (
            f"cable_delay_ns of {clock} went from {old_ns:g} to {new_ns:g}. Unless the cable "
            f"changed by as much, that moves UTC(lab) - {clock} by {move_ns:+g} ns"
        )
        if clock == config.lab.master:
            alone = config.ensemble_clocks.keys() <= {clock} or clock not in config.ensemble_clocks
            text += f", and the estimate of UTC - UTC(lab) by {'' if alone else 'up to '}"
            text += f"{-move_ns:+g} ns"
            counter_watch.note_break(connection, stamp.time_ns)
        finding = Finding(clock, "cable delay", mjd_of(stamp.time_ns), f"{text}.")
        findings.report(connection, stamp, "cable_delay", [finding], same_days=-1)
