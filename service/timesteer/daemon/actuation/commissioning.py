"""The actuator's sign and scale, as the counter sees them.

The rate is raised for a while and lowered for as long, so UTC(lab) ends where it would have been.
To the actuation machine each leg is a pull, so the rate is restored whatever cuts this short.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.config.sections.instruments import ActuatorSection
from timesteer.daemon.actuation.relay import Relay
from timesteer.daemon.core import Daemon
from timesteer.errors import InputError
from timesteer.instruments import InstrumentError
from timesteer.laboratory.context import Context
from timesteer.laboratory.course import SETTLING_NS
from timesteer.laboratory.pull_warnings import pulling, stranded_text
from timesteer.metrology.lines import Line, fit_line_robustly
from timesteer.steering.actuation import events
from timesteer.steering.actuation.pulls import trial_goes_on
from timesteer.steering.actuation.state import Cause
from timesteer.steering.confirmation import FEWEST_READINGS
from timesteer.steering.explanation import rate_text
from timesteer.store import actuation, audit, commissionings, readings
from timesteer.store.audit import Stamp
from timesteer.store.readings import Quantity, SeriesKey
from timesteer.units import NS_PER_SECOND, SECONDS_PER_DAY, as_ns_per_day

TOLERANCE = 0.05  # of the scale, and the largest uncertainty that it may have
_USUAL_EXCURSION_NS = {False: 2.0, True: 20.0}  # by whether the clock itself is steered
_READINGS_PER_LEG = 100
_WHITE_FM_FACTOR = 18  # a slope's variance, over that of the residuals per span squared


class Trial(NamedTuple):
    against: str  # the clock that UTC(lab) is measured against
    counter: str
    offset_ns_per_day: float
    leg_s: float

    @property
    def excursion_ns(self) -> float:
        return self.offset_ns_per_day * self.leg_s / SECONDS_PER_DAY


class Result(NamedTuple):
    scale: float  # what the counter saw, over what was meant
    sigma: float

    @property
    def passed(self) -> bool:
        return self.sigma <= TOLERANCE and abs(self.scale - 1) <= TOLERANCE + self.sigma

    @property
    def failed(self) -> bool:
        """It may also be neither: undecided."""
        return not (
            self.passed or (self.sigma > TOLERANCE and abs(self.scale - 1) < 4 * self.sigma)
        )

    @property
    def verdict(self) -> str:
        if self.passed:
            return "Passed: the sign and the scale are right."
        if not self.failed:
            return "Undecided: the readings scatter too much. Give a larger --excursion-ns."
        if abs(self.scale + 1) < 0.3:
            return "Failed: the sign is wrong. Check the channel's sign, else change actuator.sign."
        if abs(self.scale) < 0.05 + 2 * self.sigma:
            return (
                "Failed: the setting has no effect. Check that UTC(lab) comes from this device, "
                "and that the counter is not stuck."
            )
        return "Failed: the scale is wrong. Check the actuator's scale."


def plan_trial(
    config: Config, excursion_ns: float | None, minutes: float, against: str | None
) -> Trial:
    section = _section(config)
    if not against:
        steered = config.clock_is_steered
        against = next(iter(config.measured_clocks), None) if steered else config.lab.master
    if not (against and (counter := config.counter_of(against))):
        raise InputError(
            f"No counter measures {against or 'another clock'}, and commissioning needs one. "
            "A GNSS receiver's 1 PPS will do, as a clock with in_ensemble = false."
        )
    wanted_ns = excursion_ns or _USUAL_EXCURSION_NS[config.clock_is_steered]
    step, leg_s = as_ns_per_day(section.steering.resolution), 30 * minutes
    steps = max(1, round(wanted_ns * SECONDS_PER_DAY / leg_s / step))
    trial = Trial(against, counter, steps * step, leg_s)
    if trial.excursion_ns > config.steering.bound_ns:
        raise InputError(
            f"An excursion of {trial.excursion_ns:.3g} ns is beyond steering.bound_ns."
        )
    return trial


def _section(config: Config) -> ActuatorSection:
    if config.actuator is None or not config.actuator.port:
        raise InputError("Commissioning needs an actuator with a port.")
    if config.observes:
        raise InputError('In observe mode the actuator is never written to. Use mode = "review".')
    return config.actuator


def commission(daemon: Daemon, trial: Trial, actor: str, wait: Callable[[float], None]) -> Result:
    """`daemon` must not be running. `wait` lets so many seconds pass, and may raise to stop it."""
    context, section = daemon.context, _section(daemon.context.config)
    link = daemon.links.of(section)
    with link.use() as device:
        Relay(context, device).poll()
        if fault := device.fault():
            raise InstrumentError(fault)
        Relay(context, device).tick()  # which ends an earlier trial that was cut short
    _poll(daemon, trial)
    if (counter := context.activities.get("counter", trial.counter)).failing:
        raise InstrumentError(f"{trial.counter}: {counter.last_error}")
    _begin(context, trial, actor)
    lines: list[Line] = []
    try:
        for sign in (1, -1):
            with link.use() as device:
                Relay(context, device).poll()
                Relay(context, device).drive(partial(_leg, context, trial, sign))
            lines.append(_measure(daemon, trial, wait))
    finally:
        context.feed(events.TrialOver())
        with link.use() as device:
            Relay(context, device).poll()
            Relay(context, device).tick()
    result = _judged(context.config, trial, lines)
    _record(context, actor, result)
    return result


def aftermath(daemon: Daemon) -> str:
    """What a commissioning has left behind, however it ended."""
    with daemon.context.database.read() as connection:
        state = actuation.state(connection)
    left = pulling(state, daemon.context.time.now_ns(), running=False, observing=False)
    rate = f"The rate is {rate_text(state.rate.ns_per_day)}." if state.rate else "Nothing was set."
    held = " Steering is on hold until `timesteer resume`." * bool(state.holds)
    return (stranded_text(left) or rate) + held


def _begin(context: Context, trial: Trial, actor: str) -> None:
    """All that can refuse the trial comes before any of it is sent."""
    with context.database.write() as connection:
        now_ns, state = context.time.now_ns(), actuation.state(connection)
        actuation.try_out(state, now_ns, _leg(context, trial, 1, connection))
        largest = as_ns_per_day(_section(context.config).steering.largest)
        if state.rate and abs(state.rate.ns_per_day) + trial.offset_ns_per_day > largest:
            raise InputError("That offset is beyond the actuator's range. Give more --minutes.")
        detail = f"±{trial.offset_ns_per_day:.3f} ns/day"
        audit.record(connection, Stamp(now_ns, actor), "commissioning", detail)


def _leg(context: Context, trial: Trial, sign: int, _: Connection) -> events.TrialLeg:
    ends_ns = context.time.now_ns() + round(trial.leg_s * NS_PER_SECOND)
    return events.TrialLeg(sign * trial.offset_ns_per_day, ends_ns, first=sign > 0)


def _record(context: Context, actor: str, result: Result) -> None:
    detail = f"scale {result.scale:+.3f} ± {result.sigma:.3f}. {result.verdict}"
    failure = result.verdict if result.failed else None
    with context.database.write() as connection:
        stamp, setup = Stamp(context.time.now_ns(), actor), context.config.actuator_setup
        commissionings.add(connection, stamp.time_ns, setup, passed=result.passed, failure=failure)
        audit.record(connection, stamp, "commissioned", detail)
        if failure:
            reason = f"Commissioning measured a {detail} Commission again, and then resume."
            alarm = events.Alarm(Cause.COMMISSIONING, reason, again=True)
            actuation.feed(connection, context.stamp(), alarm)


def _check_goes_on(context: Context) -> None:
    with context.database.read() as connection:
        if not trial_goes_on(actuation.state(connection)):
            last = audit.find(connection, audit.Search(("hold", "abort")), 1)[0]
            raise InstrumentError(f"{last.kind} by {last.actor}: {last.detail.rstrip('.')}")


def _poll(daemon: Daemon, trial: Trial) -> None:
    for reader in daemon.readers:
        if (reader.kind, reader.name) == ("counter", trial.counter):
            reader.poll()
    daemon.inbox.flush()


def _measure(daemon: Daemon, trial: Trial, wait: Callable[[float], None]) -> Line:
    context, time = daemon.context, daemon.context.time
    start_ns, end_ns = time.now_ns(), time.monotonic_ns() + round(trial.leg_s * NS_PER_SECOND)
    while (left_ns := end_ns - time.monotonic_ns()) > 0:
        _check_goes_on(context)
        _poll(daemon, trial)
        left_ns = end_ns - time.monotonic_ns()
        wait(min(trial.leg_s / _READINGS_PER_LEG, max(0.0, left_ns / NS_PER_SECOND)))
    with context.database.read() as connection:
        key = SeriesKey(trial.against, Quantity.OFFSET)
        span = (start_ns + SETTLING_NS, time.now_ns())
        samples = readings.between(connection, key, *span, origin_ns=start_ns)
    if len(samples.days) < 2 * FEWEST_READINGS or (line := fit_line_robustly(*samples)) is None:
        raise InstrumentError(f"{trial.counter} gave too few readings. Give more --minutes")
    return line


def _judged(config: Config, trial: Trial, lines: list[Line]) -> Result:
    sigmas = [line.slope_sigma or 0.0 for line in lines]
    if config.clock_is_steered or trial.against != config.lab.master:  # two clocks' own noise
        span_days = trial.leg_s / SECONDS_PER_DAY
        sigmas = [math.sqrt(_WHITE_FM_FACTOR) * (line.scatter or 0.0) / span_days for line in lines]
    change = 2 * trial.offset_ns_per_day
    return Result((lines[0].slope - lines[1].slope) / change, math.hypot(*sigmas) / change)
