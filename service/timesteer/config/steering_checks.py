"""Settings of steering that contradict each other."""

import math

from timesteer.config.instrument_checks import Mistakes
from timesteer.config.model import Config
from timesteer.steering.confirmation import FEWEST_READINGS, LOOK_AGAIN_AFTER

_SLACK_HOURS = 0.25  # a decision may come ten minutes late, and must be able to catch up


def steering_mistakes(config: Config) -> Mistakes:
    if config.actuator is None and not config.observes:
        yield "actuator", f'is needed in {config.steering.mode} mode. Add it, or use "observe".'
    automatic = config.steering.mode == "automatic"
    if automatic and config.automatic.veto_hours >= config.steering.expiry_hours:
        yield "automatic.veto_hours", "must be less than steering.expiry_hours."
    if config.lab.master in config.clocks:
        yield from _limits(config)
        if hours := config.steering.interval_hours:
            yield from list(_interval(config, hours)) or _times_in_an_interval(config, hours)


def _interval(config: Config, hours: int) -> Mistakes:
    key = "steering.interval_hours"
    if 24 % hours:
        yield key, "must divide a day: 1, 2, 3, 4, 6, 8 or 12."
    if config.steering.interval_days > 1:
        yield key, "cannot go with steering.interval_days. Remove one of them."
    if config.steering.mode == "review":
        yield key, 'needs mode = "automatic", or "observe" to try it. In review mode, remove it.'


def _times_in_an_interval(config: Config, hours: int) -> Mistakes:
    """A plan starts after its veto window. Its spacing must be over by the next decision, and its
    verdict in by the next start. Observe mode applies nothing, but its replays keep the spacing.
    """
    room, spacing = hours - _SLACK_HOURS, config.settings.limits.min_spacing_hours
    veto = 0.0 if config.observes else config.automatic.veto_hours
    cadence = f"for a plan every {hours} h (steering.interval_hours)"
    if veto > room:
        fix = f"Set it to {hours / 12:.2g}, say."
        yield "automatic.veto_hours", f"is {veto:g}, too long {cadence}. {fix}"
        veto = hours / 12
    if spacing > room - veto:
        after = f" and a veto window of {veto:.3g} h" * bool(veto)
        fix = f"Set it to {_at_most(room - veto)} or less."
        yield "limits.min_spacing_hours", f"is {spacing:g}, too long {cadence}{after}. {fix}"
    if config.observes or config.actuator is None or config.clock_is_steered:
        return
    why = f"too long {cadence}, since each waits for the counter's verdict on the last."
    # A pull that ends before its verdict leaves a resting rate that needs one of its own.
    longest, enough = room / LOOK_AGAIN_AFTER, room / LOOK_AGAIN_AFTER / 2
    if (confirm := config.actuator.confirm_hours) > longest:
        yield (
            "actuator.confirm_hours",
            f"is {confirm:g}, {why} Set it to {_at_most(enough)} or less.",
        )
    name = config.counter_of(config.lab.master)
    if name and FEWEST_READINGS * config.counters[name].interval_s > 3600 * longest:
        fix = f"Set it to {3600 * enough // FEWEST_READINGS:g} or less."
        yield (
            f"counters.{name}.interval_s",
            f"is {why} That takes {FEWEST_READINGS} readings. {fix}",
        )


def _at_most(hours: float) -> str:
    """Rounded down, so that the advice passes the check."""
    return f"{math.floor(100 * hours) / 100:g}"


def _limits(config: Config) -> Mistakes:
    settings = config.settings
    limit = settings.limits.max_change_ns_per_day
    over = f"limits.max_change_ns_per_day, which is {limit:g}."
    if config.automatic_change_ns_per_day > limit:
        yield "automatic.max_change_ns_per_day", f"must not exceed {over}"
    if settings.dead_band_ns_per_day >= limit:
        yield "steering.dead_band_ns_per_day", f"must be less than {over}"
    hours = settings.limits.max_reading_age_hours
    name = config.counter_of(config.lab.master)
    if name and config.counters[name].interval_s >= 3600 * hours:
        key = f"counters.{name}.interval_s"
        yield key, f"must be less than limits.max_reading_age_hours, which is {hours:g} h."
