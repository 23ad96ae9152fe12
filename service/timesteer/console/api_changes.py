"""The API's routes that change something. The pages' forms use them too."""

from anyio import to_thread
from fastapi import APIRouter, Query, Request
from pydantic import BaseModel, ConfigDict, Field, field_validator

from timesteer.console.access import API
from timesteer.console.requests import Visiting
from timesteer.formats.dates import instant_from
from timesteer.formats.text import decode_lines
from timesteer.laboratory.pull_warnings import stranded_text
from timesteer.operations import interventions, known_faults, review
from timesteer.operations.importing.importer import Importer
from timesteer.operations.importing.storing import remarks_of, store_parts, warnings_of
from timesteer.operations.interventions import hand_over
from timesteer.printable import at_most, visible
from timesteer.steering.explanation import rate_text
from timesteer.store.history import ClockStep
from timesteer.store.imports import waiting_up_to

router = APIRouter(prefix=API, tags=["changes"])
_WARNINGS_SHOWN = 20


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _no_truth_value(cls, value: object) -> object:
        if isinstance(value, bool):
            raise ValueError("true and false are neither numbers nor text")
        return value


class Remark(_Body):
    reason: str | None = None


class Reason(_Body):
    reason: str


class Amendment(Reason):
    rate_ns_per_day: float
    days: float | None = None


class Span(Reason):
    source: str
    start: str = Field(alias="from", description="An MJD, or a date in UTC")
    end: str = Field(alias="to")


class TimeStep(Reason):
    by_ns: float = Field(description="Positive advances UTC(lab): give UTC - UTC(lab)")


class KnownStep(Reason):
    clock: str
    at: str = Field(description="An MJD, or a date in UTC")
    time_ns: float = Field(default=0.0, description="Positive if the clock jumped ahead")
    rate_ns_per_day: float = Field(default=0.0, description="Positive if it sped up")


class Setting(_Body):
    rate_ns_per_day: float | None = None


class Done(BaseModel):
    message: str
    id: int | None = Field(
        default=None, description="Of the proposal, exclusion or import that was made"
    )


def _done(*sentences: str | None) -> Done:
    return Done(message=" ".join(filter(None, sentences)))


@router.post("/proposals/{number}/approve")
def approve(number: int, visit: Visiting, body: Remark | None = None) -> Done:
    with visit.deciding() as acting:
        return Done(message=review.approve(*acting, number, body.reason if body else None))


@router.post("/proposals/{number}/reject")
def reject(number: int, body: Reason, visit: Visiting) -> Done:
    with visit.deciding() as acting:
        review.reject(*acting, number, body.reason)
    return Done(message=f"Proposal {number} is rejected.")


@router.post("/proposals/{number}/amend")
def amend(number: int, body: Amendment, visit: Visiting) -> Done:
    """Put a proposal with another pull in its place. That one still needs approving."""
    with visit.deciding() as acting:
        pull = body.rate_ns_per_day, body.days
        new = review.amend(*acting, visit.config, number, pull, body.reason)
    return Done(message=f"Proposal {new} is waiting in its place.", id=new)


@router.post("/hold")
def hold(body: Reason, visit: Visiting) -> Done:
    with visit.deciding() as acting:
        withdrawn = interventions.hold(*acting, body.reason)
    with visit.reading() as connection:
        left = visit.status(connection).pulling
    return _done("Steering is on hold.", withdrawn, stranded_text(left))


@router.post("/resume")
def resume(body: Reason, visit: Visiting) -> Done:
    with visit.deciding() as acting:
        warning = interventions.resume(*acting, visit.config, body.reason)
    return _done("Steering goes on.", warning)


@router.post("/abort")
def abort(body: Reason, visit: Visiting) -> Done:
    """End the running pull now, by setting its resting rate. It works during a hold too."""
    with visit.deciding() as acting:
        return Done(message=interventions.abort(*acting, visit.config, body.reason))


@router.post("/step")
def step(body: TimeStep, visit: Visiting) -> Done:
    """Step UTC(lab) in time, during a hold."""
    with visit.deciding() as acting:
        config = visit.config
        return Done(message=interventions.order_step(*acting, config, body.by_ns, body.reason))


@router.post("/handover")
def handover(body: Setting, visit: Visiting) -> Done:
    """After a change of master, set the rate: by default, the one that the ensemble gives."""
    with visit.deciding() as acting:
        rate = hand_over(*acting, visit.config, body.rate_ns_per_day)
    return Done(message=f"{rate_text(rate)} is ordered. Resume when it has been read back.")


@router.post("/clock-steps")
def declare_step(body: KnownStep, visit: Visiting) -> Done:
    """Record a clock's step, in place of any at that instant. Without sizes, only remove that."""
    known = ClockStep(body.clock, instant_from(body.at, "at"), body.time_ns, body.rate_ns_per_day)
    with visit.deciding() as acting:
        return Done(message=known_faults.declare_step(*acting, visit.config, known, body.reason))


@router.post("/confirm")
def confirm(body: Setting, visit: Visiting) -> Done:
    """Say that a manual actuator has been set: by default, to what was asked."""
    with visit.deciding() as acting:
        rate = interventions.confirm(*acting, visit.config, body.rate_ns_per_day)
    return Done(message=f"The actuator is taken to be at {rate_text(rate)}.")


@router.post("/exclusions")
def exclude(body: Span, visit: Visiting) -> Done:
    """Mark a span of a clock, sensor, reference or link as bad."""
    span_ns = instant_from(body.start, "from"), instant_from(body.end, "to")
    with visit.deciding() as acting:
        number = known_faults.exclude(*acting, visit.config, body.source, span_ns, body.reason)
    return Done(message=f"Exclusion {number} is in force.", id=number)


@router.post("/exclusions/{number}/undo")
def undo_exclusion(number: int, body: Reason, visit: Visiting) -> Done:
    with visit.deciding() as acting:
        known_faults.undo_exclusion(*acting, number, body.reason)
    return Done(message=f"Exclusion {number} is undone.")


@router.post(
    "/uploads",
    openapi_extra={"requestBody": {"required": True, "content": {"application/octet-stream": {}}}},
)
async def upload(
    request: Request, visit: Visiting, name: str = Query(max_length=255), source: str | None = None
) -> Done:
    """The body is a file, as for `timesteer import`. `source` is that command's `--as`."""
    content, name = await request.body(), visible(name)

    def store() -> Done:
        importer = Importer(visit.config, visit.stamp, source or None)
        importer.check_source()
        parts = importer.parse(decode_lines(content, name), name)
        database = visit.context.database
        number, added = store_parts(database, visit.stamp, parts, name, waiting_up_to(30))
        counts = ", ".join(f"{count} to {taker}" for taker, count in added)
        news = f"{name} adds {counts}." + f" It is import {number}." * bool(number)
        lines = [news, *remarks_of(parts), *at_most(_WARNINGS_SHOWN, warnings_of(parts))]
        return Done(message="\n".join(lines), id=number)

    return await to_thread.run_sync(store)
