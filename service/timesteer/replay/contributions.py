"""What each clock, reference and sensor adds to a laboratory's steering, and what its cadence does.

Each is a replay with one thing taken away.
"""

from typing import NamedTuple

from timesteer.laboratory.present_ensemble import follows_ensemble
from timesteer.replay.history import History
from timesteer.steering.settings import Settings

_CADENCES = {"daily": 1, "weekly": 7, "monthly": 30}


class Variant(NamedTuple):
    title: str
    settings: Settings
    without: tuple[str, ...] = ()


def variants(history: History) -> list[Variant]:
    """The configured one is not among them. The master and an only source of time must stay."""
    config, settings = history.config, history.config.settings
    others = [
        n for n in config.ensemble_clocks if n != config.lab.master and follows_ensemble(config)
    ]
    timed = [name for name, each in history.references.items() if len(each.values.mjd)]
    sensors = {config.sensor_of(clock) for clock in history.rooms}
    names = [*others, *(timed if len(timed) > 1 else ()), *history.runs]
    names += [name for name in config.sensors if name in sensors]
    found = [Variant(f"without {name}", settings, (name,)) for name in names]
    if len(others) > 1:
        found.insert(len(others), Variant("with the master alone", settings, tuple(others)))
    return found + [
        Variant(f"deciding {title}", settings.every(days))
        for title, days in _CADENCES.items()
        if 24 * days != settings.hours_between_plans
    ]
