"""What `check` says of `steering.interval_hours`."""

import re
import tomllib
from pathlib import Path

import pytest

from tests.scenarios.modern import SIX_HOURS
from timesteer.config.file import example_text
from timesteer.config.model import Config
from timesteer.config.steering_checks import steering_mistakes


def configured(changes):
    tables = tomllib.loads(example_text())
    keys = {f"{name}.{key}": v for name, table in SIX_HOURS.items() for key, v in table.items()}
    for key, value in (keys | changes).items():
        *path, last = key.split(".")
        table = tables
        for name in path:
            table = table.setdefault(name, {})
        table[last] = value
    return Config.model_validate(tables, context={"path": None, "folder": Path("/lab")})


def mistakes(changes):
    return dict(steering_mistakes(configured(changes)))


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ({"steering.interval_hours": 5}, "steering.interval_hours", "must divide a day"),
        ({"steering.interval_days": 2}, "steering.interval_hours", "Remove one"),
        ({"steering.mode": "review"}, "steering.interval_hours", 'needs mode = "automatic"'),
        ({"automatic.veto_hours": 6}, "automatic.veto_hours", "Set it to 0.5"),
        ({"automatic.veto_hours": 3}, "limits.min_spacing_hours", "Set it to 2.75 or less"),
        ({"actuator.confirm_hours": 6}, "actuator.confirm_hours", "Set it to 2.61 or less"),
        (
            {"counters.tic1.interval_s": 7200, "limits.max_reading_age_hours": 3},
            "counters.tic1.interval_s",
            "takes 5 readings",
        ),
        (
            {"steering.expiry_hours": 1, "automatic.veto_hours": 2},
            "automatic.veto_hours",
            "less than steering.expiry_hours",
        ),
    ],
)
def test_what_makes_the_cadence_impossible_is_named(changes, key, words):
    found = mistakes(changes)
    assert list(found) == [key] and words in found[key]


@pytest.mark.parametrize("hours", [1, 2, 3, 4, 6, 8, 12])
def test_following_the_advice_passes_the_check(hours):
    given = {
        "steering.interval_hours": hours,
        "limits.min_spacing_hours": 12,
        "automatic.veto_hours": 2,
        "actuator.confirm_hours": 12,
    }
    advice = {k: float(re.search(r"Set it to ([\d.]+)", v)[1]) for k, v in mistakes(given).items()}
    assert advice and not mistakes(given | advice)


def test_observe_mode_minds_only_the_spacing():
    observing = {"steering.mode": "observe", "automatic.veto_hours": 9, "actuator.confirm_hours": 9}
    assert not mistakes(observing)
    assert list(mistakes(observing | {"limits.min_spacing_hours": 6})) == [
        "limits.min_spacing_hours"
    ]


def test_only_with_the_key_does_the_law_know_the_automatic_limit():
    often = configured({})
    assert often.settings.automatic_change_ns_per_day == often.automatic_change_ns_per_day
    daily = configured({"steering.interval_hours": None})
    assert daily.settings.automatic_change_ns_per_day is None
