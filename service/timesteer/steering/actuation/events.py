"""What can happen to the machine."""

from dataclasses import dataclass

from timesteer.steering.actuation.state import Cause, Device
from timesteer.steering.confirmation import Verdict


class Event:
    pass


# From the daemon


@dataclass(frozen=True)
class Configured(Event):
    device: Device


@dataclass(frozen=True)
class Tick(Event):
    """Time has passed. Only this, `Approved`, `TrialLeg` and `OffsetPolled` make it send."""

    reachable: bool  # the device has just told its setting
    date_fault: str | None = None


@dataclass(frozen=True)
class Approved(Event):
    """A plan is approved, and the device has just told its setting."""

    proposal: int
    pull_ns_per_day: float
    pull_days: float
    resting_ns_per_day: float
    expires_ns: int
    objection: str | None = None  # the guards that fail now
    revised: str | None = None  # how its data differ from today's


@dataclass(frozen=True)
class DataChanged(Event):
    """Data that plans rest on were revised, excluded or reconfigured."""

    how: str


@dataclass(frozen=True)
class Alarm(Event):
    """The daemon holds steering."""

    cause: Cause
    reason: str
    again: bool = False  # place it even if one of this cause is in force


# From the device


@dataclass(frozen=True)
class Polled(Event):
    setting: float


@dataclass(frozen=True)
class ReadBack(Event):
    """Its answer straight after a write."""

    setting: float


@dataclass(frozen=True)
class OffsetPolled(Event):
    """Its time offset, while a step is not yet set."""

    offset_ns: float
    sign: int = 1
    phase_ns: float | None = None  # UTC(lab) - master now, if the counter has measured it


# From the counter


@dataclass(frozen=True)
class Judged(Event):
    since_ns: int  # of the rate that is meant
    verdict: Verdict
    measured_ns_per_day: float | None = None
    detail: str = ""


@dataclass(frozen=True)
class StepMeasured(Event):
    step_ns: float


# From an operator


@dataclass(frozen=True)
class Hold(Event):
    reason: str


@dataclass(frozen=True)
class Resume(Event):
    reason: str


@dataclass(frozen=True)
class Abort(Event):
    reason: str


@dataclass(frozen=True)
class SetByHand(Event):
    setting: float


@dataclass(frozen=True)
class Step(Event):
    step_ns: float
    reason: str


@dataclass(frozen=True)
class Handover(Event):
    master: str
    rate_ns_per_day: float


@dataclass(frozen=True)
class TrialLeg(Event):
    """Commissioning sets this much above the resting rate. The device has just told its setting."""

    offset_ns_per_day: float
    ends_ns: int
    first: bool


@dataclass(frozen=True)
class TrialOver(Event):
    pass
