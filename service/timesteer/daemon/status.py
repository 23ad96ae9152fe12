"""The state of the time scale, read from the database: for `status`, the page and the metrics."""

from dataclasses import dataclass

from sqlalchemy import Connection

from timesteer.daemon.config import Config
from timesteer.daemon.context import ACTUATOR, RUNNING_MARK, STORING
from timesteer.daemon.jobs import forecast
from timesteer.daemon.timebase import Timebase
from timesteer.instants import day_of, instant_text
from timesteer.metrology.ensemble.scale import POOR_MODEL_RATIO, Epoch
from timesteer.steering.lifecycle import State
from timesteer.store import (
    averages,
    commands,
    ensemble,
    holds,
    models,
    progress,
    proposals,
    readings,
    stabilities,
)
from timesteer.store import references as reference_values
from timesteer.store.averages import TenDayAverage
from timesteer.store.holds import Hold
from timesteer.store.models import StoredFit, StoredForecast
from timesteer.store.progress import Activity
from timesteer.store.proposals import Proposal
from timesteer.store.readings import Quantity, SeriesKey
from timesteer.store.stabilities import ClockStability
from timesteer.units import NS_PER_DAY, NS_PER_HOUR, NS_PER_SECOND

_LONGEST_SILENCE_S = 60  # of a running daemon, in real time
_FORECAST_LIFETIME_NS = NS_PER_HOUR
_OVERDUE_DAYS = {"circular-t": 55, "common-view": 4}  # their newest values are up to 46 and 2
_ROOM = (Quantity.TEMPERATURE, Quantity.ABSOLUTE_HUMIDITY)


@dataclass(frozen=True)
class SeriesStatus:
    key: SeriesKey
    newest_ns: int | None
    newest: float | None
    fresh: bool
    average: TenDayAverage | None  # of the newest window


@dataclass(frozen=True)
class Status:
    config: Config
    now_ns: int
    running: bool
    forecast: StoredForecast | None  # None when there is no fresh one
    no_forecast_because: str | None
    rate_ns_per_day: float | None
    rate_verdict: str | None
    holds: list[Hold]
    newest_proposal: Proposal | None
    pulling: Proposal | None
    activities: list[Activity]
    series: list[SeriesStatus]
    newest_reference_ns: dict[str, int | None]
    fits: dict[str, StoredFit]
    stabilities: dict[str, ClockStability]
    ensemble: Epoch | None  # today's or yesterday's

    @property
    def waiting(self) -> Proposal | None:
        proposal = self.newest_proposal  # any newer one would have superseded it
        unexpired = proposal and self.now_ns < proposal.expires_ns
        return proposal if proposal and unexpired and proposal.state == State.WAITING else None


def read_status(connection: Connection, config: Config, time: Timebase) -> Status:
    now_ns = time.now_ns()
    today = day_of(now_ns)
    stored = {(each.kind, each.name): each for each in progress.all_activities(connection)}
    beat_ns = stored.get(("job", STORING), Activity("job", STORING)).last_success_ns or 0
    beating = now_ns - beat_ns < _LONGEST_SILENCE_S * NS_PER_SECOND * time.speed
    newest = models.newest_forecast(connection, now_ns)
    missing = progress.mark(connection, forecast.MARK) or None
    if not missing and not (newest and now_ns - newest.issued_ns < _FORECAST_LIFETIME_NS):
        missing = "the daemon has made no forecast in the last hour"
    newest = None if missing else newest
    rate, verdict = (newest.rate_ns_per_day, "measured") if newest else (None, None)
    if config.steering.mode != "observe" and (setting := commands.in_force(connection)):
        rate, verdict = setting.rate_ns_per_day, setting.verdict or "not yet confirmed"
    keys = [SeriesKey(clock, Quantity.OFFSET) for clock in config.clocks]
    keys += [SeriesKey(sensor, quantity) for sensor in config.sensors for quantity in _ROOM]
    fresh_ns = config.settings.limits.max_reading_age_hours * NS_PER_HOUR
    return Status(
        config=config,
        now_ns=now_ns,
        running=beating and bool(progress.mark(connection, RUNNING_MARK)),
        forecast=newest,
        no_forecast_because=missing,
        rate_ns_per_day=rate,
        rate_verdict=verdict,
        holds=holds.active(connection),
        newest_proposal=next(iter(proposals.newest(connection, 1)), None),
        pulling=proposals.in_state(connection, State.PULLING),
        activities=[stored.get(key, Activity(*key)) for key in _expected(config, stored)],
        series=[_series(connection, key, now_ns, fresh_ns) for key in keys],
        newest_reference_ns={
            n: reference_values.newest_ns(connection, n) for n in config.references
        },
        fits=models.fits(connection),
        stabilities=stabilities.newest(connection),
        ensemble=next(reversed(ensemble.epochs(connection, today - 1, today)), None),
    )


def _expected(config: Config, stored: dict[tuple[str, str], Activity]) -> list[tuple[str, str]]:
    """What this configuration has. Instruments that were removed from it are left out."""
    steers = config.steering.mode != "observe"
    return [
        *(("counter", name) for name in config.counters),
        *(("sensor", name) for name in config.sensors),
        *(("receiver", name) for name in config.receivers),
        *([ACTUATOR] if steers else []),
        *(("reference", name) for name in config.references),
        *sorted(key for key in stored if key[0] == "job" and (steers or key[1] != "apply")),
    ]


def _series(connection: Connection, key: SeriesKey, now_ns: int, fresh_ns: float) -> SeriesStatus:
    days, values = readings.between(connection, key, 0, now_ns, origin_ns=now_ns, most=1)
    average = averages.newest_ten_day(connection, key, day_of(now_ns))
    if not len(days):
        return SeriesStatus(key, None, None, False, average)
    age_ns = round(-days[0] * NS_PER_DAY)
    return SeriesStatus(key, now_ns - age_ns, float(values[0]), age_ns <= fresh_ns, average)


def attention(status: Status) -> list[str]:
    """What an operator should know or do, most pressing first."""
    notes = [] if status.running else ["The daemon is not running."]
    notes += [
        f"On hold since {instant_text(hold.placed_ns)}, by {hold.actor}: {hold.reason}"
        for hold in status.holds
    ]
    if warning := stranded_pull(status):
        notes.append(warning)
    bound_ns = status.config.steering.bound_ns
    if status.forecast is None:
        notes.append(f"There is no estimate of UTC: {status.no_forecast_because}.")
    elif abs(status.forecast.outlook.offset_ns[0]) > bound_ns:
        notes.append(f"UTC(lab) is beyond its bound of {bound_ns:g} ns.")
    notes += _about_proposals(status) + _overdue_references(status) + _about_ensemble(status)
    notes += [
        f"The {each.kind} {each.name} fails: {each.last_error}"
        for each in status.activities
        if each.failing
    ]
    return notes


def stranded_pull(status: Status) -> str | None:
    """A warning where nothing may be sent to end a pull."""
    observing = status.config.steering.mode == "observe"
    if not ((status.holds or observing) and status.pulling and status.pulling.pull_ends_ns):
        return None
    cause = "observe mode" if observing else "the hold"
    return (
        f"The pull of proposal {status.pulling.id} is due to end at "
        f"{instant_text(status.pulling.pull_ends_ns)}, but goes on as long as {cause} does."
    )


def _overdue_references(status: Status) -> list[str]:
    """While one reference still comes, no guard notices that another has stopped."""
    return [
        f"The newest value of {name} is {days:.0f} days old."
        for name, section in status.config.references.items()
        if (time_ns := status.newest_reference_ns[name])
        and (days := (status.now_ns - time_ns) / NS_PER_DAY) > _OVERDUE_DAYS[section.kind]
    ]


def _about_ensemble(status: Status) -> list[str]:
    notes = []
    for clock, member in status.ensemble.members.items() if status.ensemble else ():
        if member.use == "set aside":
            notes.append(f"{clock} disagrees with the ensemble, which has set its reading aside.")
        elif member.noise_ratio > POOR_MODEL_RATIO:
            notes.append(
                f"{clock} strays {member.noise_ratio:.0f} times as far from the ensemble as the "
                "noise models expect. Check the clocks' types and q1."
            )
    return notes


def _about_proposals(status: Status) -> list[str]:
    newest, waiting = status.newest_proposal, status.waiting
    if waiting and waiting.automatic_ns:
        when = instant_text(waiting.automatic_ns)
        return [f"Proposal {waiting.id} will be applied at {when}, unless it is rejected."]
    if waiting:
        return [
            f"Proposal {waiting.id} waits for a decision until {instant_text(waiting.expires_ns)}."
        ]
    if newest and newest.state == State.APPROVED:
        return [
            f"Proposal {newest.id} is approved, and not yet applied. {newest.note or ''}".strip()
        ]
    if newest and newest.state == State.BLOCKED and status.now_ns < newest.expires_ns:
        return [f"Proposal {newest.id} is blocked by {newest.note}."]
    return []
