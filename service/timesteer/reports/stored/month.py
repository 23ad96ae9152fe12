"""A month of the time scale, for a quality audit."""

from calendar import monthrange
from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.errors import InputError
from timesteer.instants import (
    UNIX_EPOCH_MJD,
    date_text,
    instant_of,
    instant_text,
    mjd_of,
    mjd_of_date,
)
from timesteer.laboratory.outcomes import outcomes
from timesteer.laboratory.reference_values import by_authority, daily_values
from timesteer.reports.printed import printed_report
from timesteer.reports.report import Panel, Table, Trace
from timesteer.reports.stored import history_tables
from timesteer.store import audit, averages, commands, ensemble, models
from timesteer.store.audit import Event
from timesteer.store.commands import Setting
from timesteer.store.readings import Quantity, SeriesKey

_SHOWN_AS_CORRECTIONS = (
    *("proposed", "approved", "applying", "intent", "read_back", "pulling", "completed"),
    *("replaced", "superseded", "confirmed", "consistent", "delayed"),
)
_ROOM = (
    (Quantity.TEMPERATURE, "temperature", "°C"),
    (Quantity.ABSOLUTE_HUMIDITY, "humidity", "g/m³"),
)


def month_report(connection: Connection, config: Config, month: date, now_ns: int) -> bytes:
    first = mjd_of_date(month)
    last = first + monthrange(month.year, month.month)[1] - 1
    start_ns, end_ns = instant_of(first), min(instant_of(last + 1) - 1, now_ns)
    if start_ns > now_ns or first < UNIX_EPOCH_MJD:
        raise InputError(f"--month: {month:%Y-%m} has not begun, or lies before 1970.")
    offsets: dict[str, dict[float, float]] = {}
    for name in by_authority(config):
        mjd, offset_ns = daily_values(connection, config, name, first)
        within = (mjd < last + 1) & (mjd <= mjd_of(now_ns))
        offsets[name] = dict(zip(mjd[within].tolist(), offset_ns[within].tolist(), strict=True))
    settings = [s for s in commands.in_force_since(connection, start_ns) if s.time_ns <= end_ns]
    made = [each for each in settings if each.time_ns >= start_ns]
    events = audit.find(connection, audit.Search(start_ns=start_ns, end_ns=end_ns), 10**9)
    others = [event for event in events if event.kind not in _SHOWN_AS_CORRECTIONS]
    tables = [
        _summary(offsets, config.steering.bound_ns),
        _published(config, offsets),
        _corrections(connection, made),
        history_tables.events_table(others, "Holds, faults and other events", whole=True),
        history_tables.outcomes_table(
            outcomes(connection, config, models.outlooks(connection, first, last))
        ),
        _clocks(connection, first, last),
        _rooms(connection, config, first, last),
    ]
    note = (
        f"From {date_text(first)} to {date_text(last)}, as known at {instant_text(now_ns)}. "
        f"Settings of the rate: {len(made)}. Holds placed: {sum(e.kind == 'hold' for e in events)}."
    ) + " All of it is simulated." * bool(config.virtual_time)
    panels = _panels(config, offsets, settings, (first, mjd_of(end_ns)))
    return printed_report(
        f"UTC({config.lab.code}) in {month:%B %Y}", note, tables, panels, signed=True
    )


def _summary(offsets: Mapping[str, Mapping[float, float]], bound_ns: float) -> Table:
    rows: list[Sequence[str]] = []
    for name, by_date in offsets.items():
        if not len(values := np.array(list(by_date.values()))):
            rows.append((name, "none yet", "", "", "", ""))
            continue
        largest, rms = np.abs(values).max(), np.sqrt(np.mean(values**2))
        figures = f"{values.mean():+.1f} ns", f"{rms:.1f} ns", f"{largest:.1f} ns"
        rows.append((name, str(len(values)), *figures, "kept" if largest <= bound_ns else "MISSED"))
    columns = ("Reference", "Values", "Mean", "rms", "Largest", f"Bound of {bound_ns:g} ns")
    return Table("UTC - UTC(lab)", columns, rows)


def _published(config: Config, offsets: Mapping[str, Mapping[float, float]]) -> Table:
    names = [name for name, section in config.references.items() if section.kind == "circular-t"]
    rows = [
        (date_text(mjd), f"{ns:+.1f} ns") for name in names for mjd, ns in offsets[name].items()
    ]
    return Table("Circular T", ("Date", f"UTC - UTC({config.lab.code})"), rows)


def _corrections(connection: Connection, settings: Sequence[Setting]) -> Table:
    def approvals(number: int | None) -> list[Event]:
        trail = audit.newest(connection, 1000, number) if number else []
        return [event for event in trail if event.kind in ("first_approval", "approved")]

    rows = [
        (
            *(instant_text(each.time_ns), str(each.proposal_id or ""), each.purpose.word),
            f"{each.rate_ns_per_day:+.3f} ns/day",
            "; ".join(
                event.actor + f" ({event.detail})" * bool(event.detail)
                for event in approvals(each.proposal_id)
            ),
            each.verdict or "not yet",
        )
        for each in settings
    ]
    columns = ("When", "Proposal", "Purpose", "Read back", "Approved by", "The counter's verdict")
    return Table("Corrections", columns, rows)


def _clocks(connection: Connection, first: int, last: int) -> Table:
    epochs, rows = ensemble.epochs(connection, first, last), []
    for name in dict.fromkeys(name for epoch in epochs for name in epoch.members):
        days = [epoch.members[name] for epoch in epochs if name in epoch.members]
        used, weight = sum(day.use == "used" for day in days), np.mean([day.weight for day in days])
        rows.append(
            (
                name,
                f"{used} of {len(days)}",
                f"{100 * weight:.1f} %",
                f"{days[-1].white_fm_ns:.2f} ns",
            )
        )
    return Table("The ensemble", ("Clock", "Days used", "Mean weight", "Noise in a day"), rows)


def _rooms(connection: Connection, config: Config, first: int, last: int) -> Table:
    rows = []
    for sensor in config.sensors:
        for quantity, name, unit in _ROOM:
            if len(
                values := averages.daily(connection, SeriesKey(sensor, quantity), first, last)[1]
            ):
                figures = values.min(), values.mean(), values.max()
                rows.append((f"{sensor}, {name}", *(f"{each:.1f} {unit}" for each in figures)))
    return Table("Daily means of the room", ("Quantity", "Lowest", "Mean", "Highest"), rows)


def _panels(
    config: Config,
    offsets: Mapping[str, Mapping[float, float]],
    settings: Sequence[Setting],
    span: tuple[float, float],
) -> list[Panel]:
    traces = [
        Trace(name, list(values), list(values.values()), "joined")
        for name, values in offsets.items()
        if values
    ]
    panels = [Panel(f"UTC - UTC({config.lab.code})", "MJD", "ns", traces)] * bool(traces)
    if settings:
        edges = [max(span[0], mjd_of(each.time_ns)) for each in settings] + [span[1]]
        rates = np.repeat([each.rate_ns_per_day for each in settings], 2)
        steps = Trace("", np.repeat(edges, 2)[1:-1], rates, colour=2)
        panels.append(Panel("Rate of UTC(lab) - master", "MJD", "ns/day", [steps]))
    return panels
