"""The counter's verdict on the rate in force."""

from timesteer.daemon.actuation.rates import Rates
from timesteer.daemon.context import Context
from timesteer.daemon.sections.instruments import ActuatorSection
from timesteer.daemon.situation import SETTLING_NS
from timesteer.steering.confirmation import Verdict, check_slope
from timesteer.store import audit, commands, holds, readings

_LOOK_AGAIN_AFTER = 1.1  # times the age at the last look, which bounds the work on dense readings


class CounterCheck:
    def __init__(self, context: Context, section: ActuatorSection, rates: Rates) -> None:
        self._context, self._section, self._rates = context, section, rates
        self._last_look = (0, 0)  # the start of the readings, and their span

    def run(self) -> None:
        context, now_ns = self._context, self._context.time.now_ns()
        if context.config.clock_is_steered:
            self._take_the_read_back()
            return
        with context.database.read() as connection:
            setting = commands.in_force(connection)
            # Readings during a hold prove nothing: cables may be off, or time being stepped.
            if setting is None or setting.verdict or holds.active(connection):
                return
            start_ns = max(setting.time_ns, holds.last_cleared_ns(connection)) + SETTLING_NS
            same_start, span_ns = self._last_look[0] == start_ns, now_ns - start_ns
            if (same_start and span_ns < self._last_look[1] * _LOOK_AGAIN_AFTER) or (
                context.host_date.fault()
            ):
                return
            self._last_look = start_ns, span_ns
            samples = readings.between(
                connection, context.master, start_ns, now_ns, origin_ns=start_ns
            )
        check = check_slope(
            *samples,
            rate_ns_per_day=setting.rate_ns_per_day,
            change_ns_per_day=setting.rate_ns_per_day - setting.previous_rate_ns_per_day,
            wander_ns=self._section.counter_wander_ns,
            patience_days=self._section.confirm_hours / 24,
        )
        if check is None:
            return
        detail = (
            f"The counter sees UTC(lab) - master run at {check.slope_ns_per_day:+.3f} ± "
            f"{check.tolerance_ns_per_day:.3f} ns/day; "
            f"{setting.rate_ns_per_day:+.3f} ns/day is set."
        )
        with context.database.write() as connection:
            if holds.active(connection):
                return
            commands.judge(connection, setting.id, check.verdict, check.slope_ns_per_day)
            audit.record(connection, context.stamp(), check.verdict, detail, setting.proposal_id)
            if check.verdict == Verdict.CONTRADICTED:
                advice = " Check actuator.sign, the channel's sign, and the cables."
                self._rates.fail(connection, setting, detail + advice)

    def _take_the_read_back(self) -> None:
        """Against another clock, a correction is lost in the noise of both."""
        with self._context.database.write() as connection:
            if (setting := commands.in_force(connection)) and setting.verdict is None:
                commands.judge(connection, setting.id, Verdict.READ_BACK, None)
