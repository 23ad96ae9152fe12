"""The counter's verdicts: on a new rate, and on a time step."""

from sqlalchemy import Connection

from timesteer.config.sections.instruments import ActuatorSection
from timesteer.laboratory.context import Context
from timesteer.laboratory.course import SETTLING_NS, check_start_ns
from timesteer.metrology.lines import median
from timesteer.steering.actuation.events import Event, Judged, StepMeasured
from timesteer.steering.actuation.state import Rate, StepState, TimeStep
from timesteer.steering.confirmation import (
    LOOK_AGAIN_AFTER,
    READINGS_FOR_A_STEP,
    Verdict,
    check_slope,
)
from timesteer.store import actuation, readings


class CounterCheck:
    def __init__(self, context: Context, section: ActuatorSection) -> None:
        self._context, self._section = context, section
        self._last_look = (0, 0)  # the start of the readings, and their span

    def run(self, resolution_ns: float | None) -> None:
        """`resolution_ns` is the counter's, or None while its newest readings are in doubt."""
        context, event = self._context, None
        with context.database.read() as connection:
            state = actuation.state(connection)
            rate, step = state.rate, state.step
            if rate is None:
                return
            if step and step.state == StepState.SET:
                event = self._of_step(connection, rate, step)
            elif rate.verdict or state.intent or step:
                return
            elif context.config.clock_is_steered:
                # Against another clock, a correction is lost in the noise of both.
                event = Judged(rate.since_ns, Verdict.READ_BACK)
            elif resolution_ns is not None:
                event = self._of_rate(connection, rate, resolution_ns)
        if event:
            context.feed(event)

    def _of_rate(self, connection: Connection, rate: Rate, resolution_ns: float) -> Event | None:
        now_ns, start_ns = self._context.time.now_ns(), check_start_ns(connection, rate)
        same_start, span_ns = self._last_look[0] == start_ns, now_ns - start_ns
        if same_start and span_ns < self._last_look[1] * LOOK_AGAIN_AFTER:
            return None
        self._last_look = start_ns, span_ns
        days, phase_ns = readings.between(
            connection, self._context.master, start_ns, now_ns, origin_ns=start_ns
        )
        # Rounding shows in the scatter, unless the counter is so coarse that it repeats itself.
        rounding_ns = 2 * resolution_ns if (phase_ns[1:] == phase_ns[:-1]).any() else 0.0
        check = check_slope(
            days,
            phase_ns,
            rate_ns_per_day=rate.ns_per_day,
            change_ns_per_day=rate.change_ns_per_day,
            wander_ns=self._section.counter_wander_ns + rounding_ns,
            patience_days=self._section.confirm_hours / 24,
        )
        if check is None:
            return None
        detail = (
            f"The counter sees UTC(lab) - master run at {check.slope_ns_per_day:+.3f} ± "
            f"{check.tolerance_ns_per_day:.3f} ns/day; {rate.ns_per_day:+.3f} ns/day is set."
        )
        return Judged(rate.since_ns, check.verdict, check.slope_ns_per_day, detail)

    def _of_step(self, connection: Connection, rate: Rate, step: TimeStep) -> Event | None:
        assert step.sent_ns is not None and step.phase_before_ns is not None
        span = step.sent_ns + SETTLING_NS, self._context.time.now_ns()
        days, phase_ns = readings.between(
            connection, self._context.master, *span, origin_ns=step.sent_ns
        )
        if len(days) < READINGS_FOR_A_STEP:
            return None
        return StepMeasured(median(phase_ns - rate.ns_per_day * days) - step.phase_before_ns)
