"""Prometheus metrics, in base units. A value that is unknown is absent, never zero."""

import math
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import get_args

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy.exc import SQLAlchemyError

from timesteer import __version__
from timesteer.daemon.acquisition.raw_receiver import RawReceiverReader
from timesteer.daemon.core import Daemon
from timesteer.instants import mjd_of
from timesteer.laboratory.attention import attention
from timesteer.laboratory.context import REFRESHING, STORING
from timesteer.laboratory.pull_warnings import Pulling
from timesteer.laboratory.status import Status, read_status
from timesteer.steering.lifecycle import Mode, ProposalState
from timesteer.store import proposals
from timesteer.store.findings import TRACK_JUMP
from timesteer.store.readings import Quantity, SeriesKey
from timesteer.units import NS_PER_HOUR, NS_PER_SECOND, SECONDS_PER_DAY, as_fraction

_REPORTED = "As the clock reports it."
_READINGS = {
    Quantity.OFFSET: ("clock_offset_seconds", "UTC(lab) - clock.", "clock", 1 / NS_PER_SECOND),
    Quantity.TEMPERATURE: ("room_temperature_celsius", "Room temperature.", "sensor", 1.0),
    Quantity.ABSOLUTE_HUMIDITY: (
        "room_absolute_humidity_grams_per_cubic_meter",
        "Absolute humidity of the room.",
        "sensor",
        1.0,
    ),
    Quantity.ALARM: ("clock_alarm", "1 if the clock reports an alarm.", "clock", 1.0),
    Quantity.ELECTRON_MULTIPLIER: ("clock_electron_multiplier_volts", _REPORTED, "clock", 1.0),
    Quantity.SIGNAL_GAIN: ("clock_signal_gain_ratio", _REPORTED, "clock", 0.01),
    Quantity.ION_PUMP: ("clock_ion_pump_amperes", _REPORTED, "clock", 1e-6),
    Quantity.OSCILLATOR_CONTROL: ("clock_oscillator_control_ratio", _REPORTED, "clock", 0.01),
    Quantity.CLOCK_TEMPERATURE: ("clock_temperature_celsius", _REPORTED, "clock", 1.0),
    Quantity.HYDROGEN_PRESSURE: ("clock_hydrogen_pressure_volts", _REPORTED, "clock", 1.0),
    Quantity.DISCHARGE_LIGHT: ("clock_discharge_light_volts", _REPORTED, "clock", 1.0),
    Quantity.SIGNAL_AMPLITUDE: ("clock_signal_amplitude_volts", _REPORTED, "clock", 1.0),
    Quantity.OSCILLATOR_VOLTAGE: ("clock_oscillator_control_volts", _REPORTED, "clock", 1.0),
    Quantity.OUTER_ION_PUMP: ("clock_outer_ion_pump_amperes", _REPORTED, "clock", 1e-6),
}


class _Collector(Collector):
    def __init__(self, metrics: Callable[[], Iterator[Metric]]) -> None:
        self._metrics = metrics

    def collect(self) -> Iterator[Metric]:
        return self._metrics()


def make_registry(daemon: Daemon) -> CollectorRegistry:
    registry = CollectorRegistry()
    started_ns = daemon.context.time.now_ns()
    registry.register(_Collector(lambda: _of_the_leader(daemon)))
    registry.register(_Collector(lambda: _overdue_jobs(daemon, started_ns)))
    ProcessCollector(registry=registry)
    return registry


def standby_metrics(spool_bytes: int, *, database_up: bool) -> bytes:
    metrics = [*_role(leads=False, database_up=database_up), _spool(spool_bytes)]
    return generate_latest(_Collector(lambda: iter(metrics)))


def _spool(size_bytes: int) -> Metric:
    return _single("spool_bytes", "Readings that wait for the database.", size_bytes)


def _of_the_leader(daemon: Daemon) -> Iterator[Metric]:
    context, inbox = daemon.context, daemon.inbox
    yield CounterMetricFamily(
        "timesteer_readings_dropped",
        "Readings that were taken, or offered by a log, and are not stored.",
        inbox.dropped,
    )
    free_bytes = None
    with suppress(OSError):  # then the spool is reported
        free_bytes = shutil.disk_usage(context.config.database.path.parent).free
    yield _single("disk_free_bytes", "Beside the database file and the spool.", free_bytes)
    yield _spool(inbox.spool.size_bytes)
    jumped = int(bool(context.host_date.fault()))
    yield _single("host_date_jumped", "1 for a day after the host's date has jumped.", jumped)
    try:
        with context.database.read() as connection:
            status = read_status(connection, context.config, context.time)
            failed = proposals.count(connection, ProposalState.FAILED)
            unanswered_ns = proposals.unanswered_since_ns(connection) if status.waiting else None
        size_bytes = context.database.size_bytes()
    except SQLAlchemyError:
        yield from _role(leads=False, database_up=False)
        return
    yield from _role(leads=True, database_up=True)
    yield _single("database_size_bytes", "With SQLite's log.", size_bytes)
    text = "Since when proposals have waited for a decision."
    yield _single("proposal_waiting_since_timestamp_seconds", text, _seconds(unanswered_ns))
    yield CounterMetricFamily("timesteer_corrections_failed", "Plans that failed.", failed)
    yield from _steering(status)
    yield from _clocks(status)
    yield from _activities(daemon, status)
    yield from _sources(status)
    yield from _receivers(daemon, status)
    yield _stale_readings(status)
    notes = len(attention(status)) - bool(status.waiting) - len(status.losses)
    yield _single("attention_notes", "What needs attention, but for a proposal or a loss.", notes)


def _job_intervals_s(daemon: Daemon) -> dict[str, float]:
    return {STORING: 0, REFRESHING: 0} | {name: job.interval_s for name, job in daemon.jobs.items()}


def _overdue_jobs(daemon: Daemon, started_ns: int) -> Iterator[Metric]:
    """From memory, since the job that stores may be the one. A restart does not reset it."""
    time, samples = daemon.context.time, []
    for name, interval_s in _job_intervals_s(daemon).items():
        job = daemon.context.activities.get("job", name)
        ended_ns = job.last_error_ns if job.failing else job.last_success_ns
        # The date may have been set back since.
        passed_s = abs(time.now_ns() - (ended_ns or started_ns)) / NS_PER_SECOND
        late_s = max(0, passed_s - interval_s) if ended_ns else passed_s
        samples.append(([name], late_s / time.speed))
    yield _gauge("job_overdue_seconds", "How long ago a job should have ended.", ["name"], samples)


def _role(*, leads: bool, database_up: bool) -> Iterator[Metric]:
    yield _gauge("build_info", "The running release.", ["version"], [([__version__], 1)])
    yield _single("leader", "1 for the daemon that steers.", int(leads))
    yield _single("database_up", "1 if the database can be read.", int(database_up))


def _single(name: str, text: str, value: float | None) -> Metric:
    return _gauge(name, text, [], [([], value)])


def _gauge(
    name: str,
    text: str,
    labels: Sequence[str],
    samples: Iterable[tuple[Sequence[str], float | None]],
) -> Metric:
    family = GaugeMetricFamily(f"timesteer_{name}", text, labels=labels)
    for label_values, value in samples:
        if value is not None:
            family.add_metric(label_values, value)
    return family


def _seconds(nanoseconds: float | None) -> float | None:
    return None if nanoseconds is None else nanoseconds / NS_PER_SECOND


def _steering(status: Status) -> Iterator[Metric]:
    outlook, rate = status.forecast and status.forecast.outlook, status.rate_ns_per_day
    steering = status.config.steering
    offset_ns, sigma_ns = (outlook.offset_ns[0], outlook.sigma_ns[0]) if outlook else (None, None)
    to_bound_s = in_a_week_ns = None
    if outlook:
        in_a_week_ns = outlook.offset_ns[7]
        days = outlook.days_to_bound
        to_bound_s = math.inf if days is None else days * SECONDS_PER_DAY
    for name, text, value in (
        ("utc_offset_seconds", "Estimate of UTC - UTC(lab).", _seconds(offset_ns)),
        ("utc_offset_uncertainty_seconds", "Its standard uncertainty.", _seconds(sigma_ns)),
        ("utc_offset_in_a_week_seconds", "Its forecast, with no new plan.", _seconds(in_a_week_ns)),
        ("utc_offset_bound_seconds", "The configured bound.", _seconds(steering.bound_ns)),
        (
            "rate_correction_ratio",
            "Fractional frequency of UTC(lab) - master.",
            None if rate is None else as_fraction(rate),
        ),
        ("time_to_bound_seconds", "How long the bound holds with no new reference.", to_bound_s),
        ("holds_active", "Holds in force.", len(status.holds)),
        ("settings_waiting", "1 if a manual actuator is to be set.", int(bool(status.asked))),
        ("proposals_waiting", "Proposals that wait for a decision.", int(bool(status.waiting))),
    ):
        yield _single(name, text, value)
    yield _stalled_proposal(status)
    yield from _pull(status.pulling)
    modes = [([mode], int(mode == steering.mode)) for mode in get_args(Mode)]
    yield _gauge("mode", "1 for the mode in force.", ["mode"], modes)


def _stalled_proposal(status: Status) -> Metric:
    newest = status.newest_proposal
    stalls = {
        ProposalState.BLOCKED: newest is not None and status.now_ns < newest.expires_ns,
        ProposalState.APPROVED: True,
        ProposalState.APPLYING: not status.asked,
    }
    now = newest.state if newest else None
    samples = [([state.value], int(state == now and stall)) for state, stall in stalls.items()]
    return _gauge("proposal_stalled", "1 while the newest is not applied.", ["state"], samples)


def _pull(found: Pulling | None) -> Iterator[Metric]:
    late_ns, excess = (found.overdue_ns, found.excess_ns_per_day) if found else (0, 0.0)
    endless, outdated = (found.hindrance, found.pull.outdated) if found else (None, None)
    for name, text, value in (
        ("pull_rate_ratio", "What the running pull adds to the resting rate.", as_fraction(excess)),
        ("pull_overdue_seconds", "How long a pull has run past its end.", _seconds(late_ns)),
        ("pull_without_end", "1 if something keeps a pull from being ended.", int(bool(endless))),
        ("pull_outdated", "1 if the data of the running pull have changed.", int(bool(outdated))),
    ):
        yield _single(name, text, value)


def _clocks(status: Status) -> Iterator[Metric]:
    epoch = status.ensemble
    offset = [((), _seconds(epoch.offset_ns))] if epoch else []
    yield _gauge("ensemble_offset_seconds", "UTC(lab) - ensemble, at the last 0 h UTC.", [], offset)
    weights = [([name], each.weight) for name, each in epoch.members.items()] if epoch else []
    yield _gauge("clock_weight_ratio", "A clock's weight in the ensemble.", ["clock"], weights)
    suspects = [([name], int(name in status.suspects)) for name in (epoch.members if epoch else ())]
    yield _gauge("clock_suspect", "1 while a clock is off its course.", ["clock"], suspects)
    holdovers = [
        ([name], math.inf if each.holdover_days is None else each.holdover_days * SECONDS_PER_DAY)
        for name, each in status.stabilities.items()
    ]
    text = "How long a forecast of UTC - clock stays within the bound, at 95 %."
    yield _gauge("clock_holdover_seconds", text, ["clock"], holdovers)


def _activities(daemon: Daemon, status: Status) -> Iterator[Metric]:
    """From memory, so that a failure to store them shows too."""
    keys = {(each.kind, each.name) for each in status.activities}
    keys |= {("job", name) for name in _job_intervals_s(daemon)}
    labels = ["kind", "name"]
    parts = [(key, daemon.context.activities.get(*key)) for key in sorted(keys)]
    yield _gauge(
        "last_success_timestamp_seconds",
        "When an instrument, reference or job last worked.",
        labels,
        [(key, _seconds(part.last_success_ns)) for key, part in parts],
    )
    failing = [(key, int(part.failing)) for key, part in parts]
    yield _gauge("failing", "1 if its last attempt failed.", labels, failing)
    errors = CounterMetricFamily("timesteer_errors", "Its failed attempts.", labels=labels)
    for key, part in parts:
        errors.add_metric(key, part.error_count)
    yield errors


def _receivers(daemon: Daemon, status: Status) -> Iterator[Metric]:
    live = [([r.name], r.satellites) for r in daemon.readers if isinstance(r, RawReceiverReader)]
    yield _gauge("receiver_satellites", "Heard now; 0 while it is silent.", ["receiver"], live)
    newest = [([name], _seconds(time_ns)) for name, time_ns in status.newest_track_ns.items()]
    text = "The start of its newest track."
    yield _gauge("receiver_newest_track_timestamp_seconds", text, ["receiver"], newest)
    since = mjd_of(status.now_ns) - 1
    jumped = {f.source for f in status.findings if f.kind == TRACK_JUMP and f.mjd > since}
    jumps = [([name], int(name in jumped)) for name in status.config.receivers]
    yield _gauge("receiver_jumped", "1 for a day after its tracks jump.", ["receiver"], jumps)


def _stale_readings(status: Status) -> Metric:
    """Also of a reader that hangs, and so neither succeeds nor fails."""
    config = status.config
    expected = [
        *(
            ("clock", SeriesKey(channel.clock, Quantity.OFFSET), counter.interval_s)
            for counter in config.counters.values()
            for channel in counter.channels
        ),
        *(
            ("sensor", SeriesKey(name, Quantity.TEMPERATURE), sensor.interval_s)
            for name, sensor in config.sensors.items()
        ),
        *(
            ("health", SeriesKey(name, Quantity.ALARM), clock.health.interval_s)
            for name, clock in config.clocks.items()
            if clock.health
        ),
    ]
    newest_ns = {each.key: each.newest_ns or 0 for each in status.series}
    since_ns = status.now_ns - config.settings.limits.max_reading_age_hours * NS_PER_HOUR
    samples = [
        ([kind, key.source], int(newest_ns[key] + interval_s * NS_PER_SECOND < since_ns))
        for kind, key, interval_s in expected
    ]
    return _gauge("readings_stale", "1 if it has no recent reading.", ["kind", "name"], samples)


def _sources(status: Status) -> Iterator[Metric]:
    stuck = [
        ([clock], int(clock in status.watched.stuck)) for clock in status.config.measured_clocks
    ]
    yield _gauge(
        "clock_reading_stuck", "1 while its counter repeats one reading.", ["clock"], stuck
    )
    yield _gauge(
        "reference_newest_timestamp_seconds",
        "The date of a reference's newest value.",
        ["reference"],
        [([name], _seconds(time_ns)) for name, time_ns in status.newest_reference_ns.items()],
    )
    yield _gauge(
        "reference_overdue_after_seconds",
        "How old a reference's newest value may be.",
        ["reference"],
        [([name], days * SECONDS_PER_DAY) for name, days in status.config.overdue_days.items()],
    )
    kinds = [([name, each.kind], 1) for name, each in status.config.references.items()]
    kinds += [([name, "link"], 1) for name in status.config.links]
    yield _gauge("reference_info", "The kind of each reference.", ["reference", "kind"], kinds)
    doubted = [([name], int(name in status.doubted)) for name in status.config.references]
    yield _gauge(
        "reference_set_aside", "1 if its newest value is set aside.", ["reference"], doubted
    )
    for quantity, (name, text, label, factor) in _READINGS.items():
        samples = [
            ([series.key.source], series.newest * factor)
            for series in status.series
            if series.key.quantity == quantity and series.newest is not None and series.fresh
        ]
        yield _gauge(name, text, [label], samples)
