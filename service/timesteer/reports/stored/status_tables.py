"""The status as rows of text, which the page and the command line both show."""

from timesteer.instants import date_text, instant_text, mjd_of, rounded_instant
from timesteer.laboratory.status import SeriesStatus, Status
from timesteer.laboratory.waits import wait_text
from timesteer.metrology.arrays import Floats
from timesteer.reports.report import Table
from timesteer.reports.stored.clock_tables import clock_tables
from timesteer.steering.explanation import days_to_bound_text, model_text, offset_text, rate_text
from timesteer.store.progress import Activity
from timesteer.store.readings import Quantity
from timesteer.units import NS_PER_SECOND

_RUNS_SHOWN = 5
QUANTITIES = {
    Quantity.OFFSET: ("UTC(lab) - {}", "ns"),
    Quantity.TEMPERATURE: ("{}, temperature", "°C"),
    Quantity.ABSOLUTE_HUMIDITY: ("{}, humidity", "g/m³"),
    Quantity.ELECTRON_MULTIPLIER: ("{}, electron multiplier", "V"),
    Quantity.SIGNAL_GAIN: ("{}, signal gain", "%"),
    Quantity.ION_PUMP: ("{}, ion pump", "µA"),
    Quantity.OSCILLATOR_CONTROL: ("{}, oscillator control", "%"),
    Quantity.CLOCK_TEMPERATURE: ("{}, inside", "°C"),
    Quantity.HYDROGEN_PRESSURE: ("{}, hydrogen pressure", "V"),
    Quantity.DISCHARGE_LIGHT: ("{}, discharge light", "V"),
    Quantity.SIGNAL_AMPLITUDE: ("{}, signal amplitude", "V"),
    Quantity.OSCILLATOR_VOLTAGE: ("{}, oscillator control", "V"),
    Quantity.OUTER_ION_PUMP: ("{}, outer ion pump", "µA"),
}


def age_text(time_ns: int | None, now_ns: int) -> str:
    if time_ns is None:
        return "never"
    seconds = max(0.0, (now_ns - time_ns) / NS_PER_SECOND)
    for unit, size in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit} ago"
    return f"{seconds:.0f} s ago"


def summary(status: Status) -> list[tuple[str, str]]:
    config, offset, ahead, rate = status.config, "unknown", "unknown", "unknown"
    if status.forecast:
        outlook = status.forecast.outlook
        offset, ahead = (
            f"{offset_text(outlook.offset_ns[day], outlook.half_width_ns[day])} (95 %)"
            for day in (0, 7)
        )
    if status.rate_ns_per_day is not None:
        rate = f"{rate_text(status.rate_ns_per_day)}, {status.rate_verdict}"
    rows = [
        (f"UTC - UTC({config.lab.code})", offset),
        ("In 7 days", ahead),
        ("Bound", f"±{config.steering.bound_ns:g} ns"),
        (f"Rate against {config.lab.master}", rate),
        ("Mode", config.steering.mode + (", on hold" if status.holds else "")),
    ]
    if status.forecast:
        holdover = days_to_bound_text(status.forecast.outlook.days_to_bound)
        rows.append(("Without references", f"within the bound for {holdover}"))
        rows.append(("Model", model_text(status.forecast.model)))
    if found := status.pulling:
        ends, then = instant_text(found.pull.ends_ns), rate_text(found.resting_ns_per_day)
        rows.append((found.name, f"is due to end at {ends}, with the resting rate of {then}"))
    return rows


def waits(status: Status) -> list[str]:
    return [wait_text(wait, status.now_ns) for wait in status.waits]


def status_tables(status: Status) -> list[Table]:
    return [readings_table(status), *clock_tables(status), activities_table(status, errors=False)]


def readings_table(status: Status) -> Table:
    return Table(
        "Readings and ten-day averages",
        ("Quantity", "Newest reading", "Window from", "Average", "Scatter", "Coverage"),
        [_series_row(s, status) for s in status.series if s.key.quantity in QUANTITIES],
    )


def activities_table(status: Status, *, errors: bool) -> Table:
    columns = ("Name", "Kind", "State", "Last success", "Errors", "Last error")
    rows = [_activity_row(status, activity) for activity in status.activities]
    shown = len(columns) - (not errors)
    return Table("Instruments, references and jobs", columns[:shown], [row[:shown] for row in rows])


def ages_table(status: Status) -> Table:
    newest = status.newest_reference_ns | {
        each.key.source: each.newest_ns
        for each in status.series
        if each.key.quantity in (Quantity.OFFSET, Quantity.TEMPERATURE)
    }
    rows = [
        (name, age_text(time_ns, status.now_ns), instant_text(time_ns) if time_ns else "")
        for name, time_ns in newest.items()
    ]
    return Table("Age of each source", ("Source", "Newest value", "Its date"), rows)


def runs_table(status: Status, name: str, runs: Floats) -> Table:
    rows = [
        (
            instant_text(rounded_instant(start)),
            f"{24 * (end - start):.1f} h",
            f"{y:+.4e}",
            f"{u:.1e}",
        )
        for start, end, y, u in runs[::-1][:_RUNS_SHOWN].tolist()
    ]
    measured = f"{status.config.standards[name].clock} - {name}"
    return Table(f"Latest runs of {name}", ("Start", "Length", measured, "Sigma"), rows)


def _series_row(series: SeriesStatus, status: Status) -> list[str]:
    label, unit = QUANTITIES[series.key.quantity]
    rebuilt = status.config.is_steered(series.key.source)
    newest = "rebuilt from corrections" if rebuilt and unit == "ns" else "none"
    if series.newest is not None:
        newest = f"{series.newest:.3f} {unit}, {age_text(series.newest_ns, status.now_ns)}"
    row = [label.format(series.key.source), newest]
    if (average := series.average) is None:
        return [*row, "none yet", "", "", ""]
    return [
        *row,
        date_text(average.start_mjd),
        f"{average.value:.2f} {unit}",
        "" if average.scatter is None else f"{average.scatter:.2f} {unit}",
        f"{100 * average.coverage:.0f} %",
    ]


def _activity_row(status: Status, activity: Activity) -> list[str]:
    state = "FAILING" if activity.failing else "ok" if activity.last_success_ns else "no news yet"
    if activity.kind in ("reference", "link"):
        newest_ns = status.newest_reference_ns[activity.name]
        newest = f"newest {date_text(mjd_of(newest_ns))}" if newest_ns else "no value yet"
        state = f"{state}, {newest}"
    last = age_text(activity.last_success_ns, status.now_ns)
    error = (
        f"{instant_text(activity.last_error_ns)}: {activity.last_error}"
        if activity.last_error_ns
        else ""
    )
    return [activity.name, activity.kind, state, last, str(activity.error_count), error]
