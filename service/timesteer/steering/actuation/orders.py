"""What the machine tells the daemon to record, and to send once that record is committed."""

from dataclasses import dataclass
from typing import TypeAlias

from timesteer.steering.actuation.state import Intent, Outcome, TimeStep
from timesteer.steering.confirmation import Verdict
from timesteer.steering.lifecycle import ProposalState


@dataclass(frozen=True)
class SendRate:
    intent: Intent
    rate_ns_per_day: float
    previous_ns_per_day: float


@dataclass(frozen=True)
class SendOffset:
    offset_ns: float


@dataclass(frozen=True)
class Settle:
    """What became of the intent."""

    outcome: Outcome
    read_back: float
    rate_ns_per_day: float | None  # None where it changed nothing
    time_ns: int


@dataclass(frozen=True)
class Found:
    setting: float
    rate_ns_per_day: float
    previous_ns_per_day: float


@dataclass(frozen=True)
class Judge:
    verdict: Verdict
    measured_ns_per_day: float | None


@dataclass(frozen=True)
class RecordStep:
    step: TimeStep


@dataclass(frozen=True)
class Move:
    """A proposal to another state, unless it has come to its end already."""

    proposal: int
    state: ProposalState
    note: str | None = None
    applied_ns: int | None = None
    pull_ends_ns: int | None = None


@dataclass(frozen=True)
class Delay:
    proposal: int
    why: str


@dataclass(frozen=True)
class Withdraw:
    """The open proposal."""

    why: str


@dataclass(frozen=True)
class DecideAgain:
    """The last decision no longer stands, so the next is not to wait for its day."""


@dataclass(frozen=True)
class PlaceHold:
    reason: str


@dataclass(frozen=True)
class ClearHolds:
    reason: str


@dataclass(frozen=True)
class Note:
    """For the audit trail."""

    kind: str
    detail: str
    proposal: int | None = None


Order: TypeAlias = (
    SendRate
    | SendOffset
    | Settle
    | Found
    | Judge
    | RecordStep
    | Move
    | Delay
    | Withdraw
    | DecideAgain
    | PlaceHold
    | ClearHolds
    | Note
)
