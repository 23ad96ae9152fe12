"""A replay as tables, and as a file to print."""

from collections.abc import Sequence

import numpy as np

from timesteer.formats.series import Series
from timesteer.instants import date_text
from timesteer.replay.comparison import Score
from timesteer.replay.one_clock import LEARNING_DAYS
from timesteer.replay.pilot import Replay
from timesteer.reports.printed import printed_report
from timesteer.reports.report import Panel, Table, Trace

COST_NOTE = "Cost is the largest ratio of steered to free Allan deviation, from 5 to 80 days."


def summary_table(record: Series, result: Replay, schedule: str) -> Table:
    start, end = record.mjd[0] + LEARNING_DAYS, record.mjd[-1]
    rows = [
        ("Scored", f"{date_text(start)} to {date_text(end)}, {len(result.errors_ns)} samples"),
        ("Schedule", schedule),
        ("rms", f"{result.rms_ns:.2f} ns"),
        ("Maximum", f"{result.max_ns:.2f} ns"),
        ("Corrections", str(len(result.corrections))),
    ]
    return Table("Reference minus steered scale", (), rows)


def comparison_table(scores: Sequence[Score]) -> Table:
    rows = [
        (
            *(law, f"{rms:.2f}", f"{largest:.1f}", "" if cost is None else f"{cost:.2f}"),
            *(str(count), f"{change:.2f}"),
        )
        for law, rms, largest, cost, count, change in scores
    ]
    columns = ("Law", "rms, ns", "Maximum, ns", "Cost", "Corrections", "Largest, ns/day")
    return Table("Presets and classical laws", columns, rows)


def rates_panel(result: Replay) -> Panel:
    mjd, rates, _ = zip(*result.corrections, strict=True)
    held = Trace("", np.repeat(mjd, 2)[1:], np.repeat(rates, 2)[:-1], colour=2)
    return Panel("Rate of the corrections", "MJD", "ns/day", [held])


def replay_panels(record: Series, result: Replay) -> list[Panel]:
    errors = Trace("", record.mjd[-len(result.errors_ns) :], result.errors_ns)
    return [Panel("Reference minus steered scale", "MJD", "ns", [errors]), rates_panel(result)]


def replay_report(
    name: str, record: Series, result: Replay, schedule: str, scores: Sequence[Score]
) -> bytes:
    tables = [
        summary_table(record, result, schedule),
        *([comparison_table(scores)] if scores else []),
    ]
    panels = replay_panels(record, result)
    return printed_replay(f"Replay of {name}", tables, panels, result, COST_NOTE * bool(scores))


def printed_replay(
    title: str, tables: Sequence[Table], panels: Sequence[Panel], result: Replay, note: str = ""
) -> bytes:
    steps = [
        (date_text(at), step.reference, step.kind, f"{step.size_ns:+.0f} ns")
        for at, step in sorted(result.steps.items())
    ]
    steps += [(date_text(v.mjd), v.clock, v.fault, v.size_text) for v in result.verdicts]
    blocked = [(date_text(day), guards) for day, guards in result.blocked.items()]
    tables = [
        *tables,
        Table("Steps and faults", ("From", "In", "Kind", "Size"), steps),
        Table("Days that the guards blocked", ("Date", "Guards"), blocked),
    ]
    what = "A replay: no clock was steered, and every allowed proposal was taken as approved."
    return printed_report(title, f"{what} {note}", tables, panels)
