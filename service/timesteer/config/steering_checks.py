"""Settings of steering that contradict each other."""

from timesteer.config.instrument_checks import Mistakes
from timesteer.config.model import Config


def steering_mistakes(config: Config) -> Mistakes:
    if config.actuator is None and not config.observes:
        yield "actuator", f'is needed in {config.steering.mode} mode. Add it, or use "observe".'
    automatic = config.steering.mode == "automatic"
    if automatic and config.automatic.veto_hours >= config.steering.expiry_hours:
        yield "automatic.veto_hours", "must be less than steering.expiry_hours."
    if config.lab.master in config.clocks:
        yield from _limits(config)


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
