"""How to steer, and within which limits."""

from typing import Annotated

from pydantic import Field, PlainValidator

from timesteer.config.sections.base import Positive, Section
from timesteer.steering.control import LONGEST_PULL_DAYS
from timesteer.steering.lifecycle import Mode
from timesteer.steering.settings import RESPONSE_DAYS, Preset, Settings


def _response(value: object) -> Preset | float:
    if preset := next((name for name in RESPONSE_DAYS if name == value), None):
        return preset
    if (
        type(value) in (int, float)
        and isinstance(value, int | float)
        and 0 <= value <= LONGEST_PULL_DAYS
    ):
        return float(value)
    presets = ", ".join(map(repr, RESPONSE_DAYS))
    raise ValueError(f"must be {presets}, or a number of days from 0 to {LONGEST_PULL_DAYS}")


class SteeringSection(Section):
    mode: Mode = "review"
    bound_ns: Positive = 100.0
    interval_days: int = Field(Settings.interval_days, ge=1, le=60)
    interval_hours: int | None = Field(None, ge=1, le=12)
    response: Annotated[Preset | float, PlainValidator(_response)] = Settings.response
    pull_days: int | None = Field(None, ge=1, le=LONGEST_PULL_DAYS)
    seasonal: bool = True
    room: bool = True
    dead_band_ns_per_day: float | None = Field(None, ge=0)
    proposal_hour_utc: int = Field(6, ge=0, le=23)
    expiry_hours: float = Field(48.0, ge=1, le=336)
    two_approvers_above_ns_per_day: float | None = Field(None, ge=0)


class LimitsSection(Section):
    max_rate_ns_per_day: float | None = Field(None, gt=0, le=1e6)
    max_change_ns_per_day: Positive | None = None
    max_cumulative_ns_per_day: Positive | None = None
    min_spacing_hours: float | None = Field(None, ge=0, le=1440)
    max_reference_age_days: Positive | None = None
    max_disagreement_ns: Positive | None = None
    max_reading_age_hours: float | None = Field(None, gt=0, le=48)
    max_jump_ns: Positive | None = None


class AutomaticSection(Section):
    max_change_ns_per_day: Positive | None = None
    veto_hours: float = Field(2.0, ge=0, le=23)
