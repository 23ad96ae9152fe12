"""All that the machine remembers. It is stored as JSON, so a new field needs a default.

A *setting* is in the device's own terms: fractional frequency, with its sign. Settings, unlike
rates, keep their meaning when the configuration is edited.
"""

from dataclasses import dataclass
from enum import IntEnum, StrEnum

from timesteer.steering.confirmation import BORNE_OUT, Verdict
from timesteer.units import as_fraction, as_ns_per_day

_SHARE_OF_A_STEP_TOLERATED = 0.45


class Purpose(StrEnum):
    FOUND = "found"  # nothing was sent: the device was at this rate
    PULL = "pull"
    RESTING = "hold"  # a plan's, after its pull
    RESTORE = "restore"  # a resting rate after a fault, a trial or a change of master
    TRIAL = "trial"  # of a commissioning

    @property
    def unplanned(self) -> bool:
        """Whether it is a resting rate that no plan has set."""
        return self in (Purpose.FOUND, Purpose.RESTORE)

    @property
    def word(self) -> str:
        """For people, as in "the resting rate"."""
        return {Purpose.RESTING: "resting", Purpose.RESTORE: "restored"}.get(self, self.value)


class Outcome(StrEnum):
    INTENDED = "intended"  # it may or may not have reached the device
    SET = "set"
    UNSENT = "unsent"
    MISMATCH = "mismatch"  # the device reports something else


class Cause(StrEnum):
    """Of a hold."""

    OPERATOR = "operator"
    ACTUATOR = "actuator"  # it was changed, or did not do what it was told
    COMMISSIONING = "commissioning"
    STEP = "step"
    STUCK = "stuck"
    JUMP = "jump"
    CLOCKS = "clocks"
    REFERENCE = "reference"
    MASTER = "master"


class Warrant(IntEnum):
    """On whose word a pull is ended. A stronger one passes more holds."""

    PLAN = 1  # on time
    FAULT = 2  # now, even though the actuator is in doubt
    OPERATOR = 3  # now, whatever holds


_WARRANT_NEEDED = {
    Cause.OPERATOR: Warrant.OPERATOR,
    Cause.ACTUATOR: Warrant.FAULT,
    Cause.COMMISSIONING: Warrant.FAULT,
}


class Kind(StrEnum):
    """Why a rate must end."""

    PLAN = "plan"
    TRIAL = "trial"
    FAULT = "fault"  # the read-back or the counter has shown it to be wrong
    HANDOVER = "handover"  # it was meant for the former master


class StepState(StrEnum):
    ORDERED = "ordered"
    INTENDED = "intended"
    SET = "set"
    CONFIRMED = "confirmed"
    FAILED = "failed"


@dataclass(frozen=True)
class Device:
    """What the configuration says of the actuator."""

    sign: int = 1
    resolution: float = 1e-18
    tolerance_ns_per_day: float = 0.001
    by_hand: bool = False  # an operator sets it, and their word stands for its answer

    def setting(self, rate_ns_per_day: float) -> float:
        return round(self.sign * as_fraction(rate_ns_per_day) / self.resolution) * self.resolution

    def rate(self, setting: float) -> float:
        return self.sign * as_ns_per_day(setting) + 0.0  # never -0.0

    def same(self, one: float, other: float) -> bool:
        of_a_step = _SHARE_OF_A_STEP_TOLERATED * as_ns_per_day(self.resolution)
        return abs(as_ns_per_day(one - other)) <= max(self.tolerance_ns_per_day, of_a_step)


@dataclass(frozen=True)
class Rate:
    """The one in force."""

    setting: float
    sign: int  # that was configured when it was sent or found
    purpose: Purpose
    since_ns: int
    previous_ns_per_day: float = 0.0
    proposal: int | None = None
    verdict: Verdict | None = None
    fallback: float | None = None  # the last good resting setting, until this plan is borne out

    @property
    def ns_per_day(self) -> float:
        return self.sign * as_ns_per_day(self.setting) + 0.0

    @property
    def change_ns_per_day(self) -> float:
        return self.ns_per_day - self.previous_ns_per_day

    @property
    def trusted(self) -> bool:
        """A resting rate may lean on its pull's verdict. Else daily plans would wait for hours."""
        leans = self.verdict is None and self.purpose == Purpose.RESTING and self.fallback is None
        return leans or self.verdict in BORNE_OUT


@dataclass(frozen=True)
class Pull:
    """A setting that must not stay, with the resting setting that ends it."""

    setting: float
    resting: float
    ends_ns: int
    kind: Kind = Kind.PLAN
    proposal: int | None = None
    warrant: Warrant = Warrant.PLAN
    outdated: str | None = None  # what has become of the data that it was planned on


@dataclass(frozen=True)
class Intent:
    """A setting that is recorded, and may or may not have reached the device."""

    setting: float
    sign: int
    purpose: Purpose
    time_ns: int
    proposal: int | None = None
    starts: bool = False  # a plan or a trial; otherwise it ends the running pull
    pull: Pull | None = None  # that it starts
    lapses_ns: int | None = None  # if nobody has set it by hand
    held: bool = False  # during a hold, someone may have been at the front panel


@dataclass(frozen=True)
class TimeStep:
    state: StepState
    ordered_ns: int
    step_ns: float
    sent_ns: int | None = None
    setting_ns: float | None = None  # the device's absolute time offset
    phase_before_ns: float | None = None  # UTC(lab) - master when it was sent


@dataclass(frozen=True)
class State:
    device: Device = Device()
    rate: Rate | None = None  # None until the device has told it
    pull: Pull | None = None  # None while the rate in force rests
    former_pulls: tuple[Pull, ...] = ()  # newest first; found on the device, each is still a pull
    intent: Intent | None = None
    holds: tuple[Cause, ...] = ()
    step: TimeStep | None = None  # until it is confirmed or has failed
    date_fault: str | None = None  # why the host's date cannot time the end of a pull

    @property
    def resting(self) -> float:
        """The setting that only follows the clock: that which ends the pull, else that in force."""
        assert self.rate
        return self.pull.resting if self.pull else self.rate.setting

    @property
    def newest_pull(self) -> Pull | None:
        """That which an unanswered intent may have started, else the running one."""
        return (self.intent and self.intent.pull) or self.pull

    @property
    def pull_is_held(self) -> bool:
        """Whether a hold keeps the running pull from being ended."""
        needed = max((_WARRANT_NEEDED.get(each, Warrant.PLAN) for each in self.holds), default=0)
        return self.pull is not None and self.pull.warrant < needed
