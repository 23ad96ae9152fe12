"""Proposals, with all that is needed to compute them again."""

import zlib
from dataclasses import dataclass
from typing import Any

from pydantic import TypeAdapter
from sqlalchemy import Connection, Select, bindparam, func, select

from timesteer import __version__
from timesteer.steering.decision import Decision
from timesteer.steering.lifecycle import OPEN, ProposalState, may_become
from timesteer.steering.settings import Settings
from timesteer.steering.situation import Course, Situation
from timesteer.store import audit
from timesteer.store.audit import Stamp
from timesteer.store.database import insert_row
from timesteer.store.tables import proposals as table


@dataclass(frozen=True)
class Proposal:
    id: int
    state: ProposalState
    note: str | None  # why it is in this state, or what it waits for
    created_ns: int
    expires_ns: int
    automatic_ns: int | None
    applied_ns: int | None
    pull_ends_ns: int | None
    previous_rate_ns_per_day: float
    course: Course
    software_version: str
    approvers: int  # how many different ones it needs


@dataclass(frozen=True)
class Inputs:
    situation: Situation
    settings: Settings


@dataclass(frozen=True)
class Grounds:
    inputs: Inputs
    decision: Decision
    explanation: list[str]


_INPUTS, _DECISION = TypeAdapter(Inputs), TypeAdapter(Decision)
_ALL = select(*(table.c[name] for name in Proposal.__dataclass_fields__))
_NEWEST = _ALL.order_by(table.c.id.desc()).limit(bindparam("most"))
_IN_STATES = _ALL.where(table.c.state.in_(bindparam("states", expanding=True)))
_LAST_APPLIED = _ALL.where(table.c.applied_ns.is_not(None)).order_by(table.c.applied_ns.desc())
_LAST_APPLIED = _LAST_APPLIED.limit(1)
_BY_ID = _ALL.where(table.c.id == bindparam("number"))
_PACKED_INPUTS = _BY_ID.with_only_columns(table.c.inputs)
_UPDATE = table.update().where(table.c.id == bindparam("number"))


def _select(
    connection: Connection, query: Select[*tuple[Any, ...]], **values: Any
) -> list[Proposal]:
    rows = connection.execute(query, values).mappings()
    return [
        Proposal(**{**row, "state": ProposalState(row["state"]), "course": Course(**row["course"])})
        for row in rows
    ]


def get(connection: Connection, number: int) -> Proposal | None:
    return next(iter(_select(connection, _BY_ID, number=number)), None)


def newest(connection: Connection, most: int) -> list[Proposal]:
    """Newest first."""
    return _select(connection, _NEWEST, most=most)


def in_state(connection: Connection, *states: ProposalState) -> Proposal | None:
    """At most one proposal is open, one is being applied, and one is pulling."""
    return next(iter(_select(connection, _IN_STATES, states=states)), None)


def unanswered_since_ns(connection: Connection) -> int | None:
    """Each proposal supersedes the last. This is the first of a run that nobody decided."""
    lapsed = (ProposalState.WAITING, ProposalState.SUPERSEDED, ProposalState.EXPIRED)
    answered = select(table.c.id).where(table.c.state.not_in(lapsed)).order_by(table.c.id.desc())
    later = table.c.id > (connection.scalar(answered.limit(1)) or 0)
    time_ns: int | None = connection.scalar(
        select(table.c.created_ns).where(later).order_by(table.c.id).limit(1)
    )
    return time_ns


def count(connection: Connection, state: ProposalState) -> int:
    return connection.execute(select(func.count()).where(table.c.state == state)).scalar_one()


def last_applied(connection: Connection) -> Proposal | None:
    return next(iter(_select(connection, _LAST_APPLIED)), None)


def last_rejected(connection: Connection, after: int) -> tuple[Proposal, int] | None:
    """With the instant of its rejection, if its number is `after` this one."""
    rejected = _ALL.where(table.c.id > after, table.c.state == ProposalState.REJECTED)
    for proposal in _select(connection, rejected.order_by(table.c.id.desc()).limit(1)):
        trail = audit.newest(connection, 10, proposal.id)
        instants = (event.time_ns for event in trail if event.kind == ProposalState.REJECTED)
        return proposal, max(instants, default=proposal.created_ns)
    return None


def inputs(connection: Connection, number: int) -> Inputs:
    packed = connection.execute(_PACKED_INPUTS, {"number": number}).scalar_one()
    return _INPUTS.validate_json(zlib.decompress(packed))


def grounds(connection: Connection, number: int) -> Grounds:
    query = select(*table.c["decision", "explanation"]).where(table.c.id == number)
    decision, explanation = connection.execute(query).one()
    # Up to schema 0005 no revision was stored. The first alone kept no course with its outlook.
    decision.setdefault("method_revision", 2 if decision["without"].get("course") else 1)
    return Grounds(inputs(connection, number), _DECISION.validate_python(decision), explanation)


def explanation(connection: Connection, number: int) -> list[str]:
    return list(
        connection.execute(select(table.c.explanation).where(table.c.id == number)).scalar_one()
    )


def add(
    connection: Connection,
    stamp: Stamp,
    basis: Grounds,
    *,
    state: ProposalState,
    note: str | None,
    expires_ns: int,
    automatic_ns: int | None,
    approvers: int,
) -> int:
    """Store a proposal. It supersedes the one that is open."""
    older = in_state(connection, *OPEN)
    number = insert_row(
        connection,
        table,
        state=state,
        note=note,
        created_ns=stamp.time_ns,
        expires_ns=expires_ns,
        automatic_ns=automatic_ns,
        approvers=approvers,
        previous_rate_ns_per_day=basis.inputs.situation.rate_ns_per_day,
        course=vars(basis.decision.plan.course),
        software_version=__version__,
        explanation=basis.explanation,
        decision=_DECISION.dump_python(basis.decision, mode="json"),
        inputs=zlib.compress(_INPUTS.dump_json(basis.inputs), level=1),
    )
    if older:
        move(connection, stamp, older, ProposalState.SUPERSEDED, f"by proposal {number}")
    audit.record(connection, stamp, "proposed", f"{state}: {note}" if note else state, number)
    return number


def move(
    connection: Connection,
    stamp: Stamp,
    proposal: Proposal,
    state: ProposalState,
    note: str | None = None,
    **columns: int,
) -> None:
    """Change a proposal's state. `proposal` must have been read in this transaction."""
    if not may_become(proposal.state, state):
        raise ValueError(f"proposal {proposal.id} cannot go from {proposal.state} to {state}")
    connection.execute(_UPDATE, {"number": proposal.id, "state": state, "note": note, **columns})
    audit.record(connection, stamp, state, note or "", proposal.id)


def amend(connection: Connection, proposal: Proposal, **columns: int | str | None) -> None:
    connection.execute(_UPDATE, {"number": proposal.id, **columns})


def delay(connection: Connection, stamp: Stamp, number: int, why: str) -> None:
    """Say what it waits for. The trail gets an event when that changes in more than its figures."""
    proposal, note = get(connection, number), f"waits for {why}"
    if proposal is None or note == proposal.note:
        return
    if _without_figures(note) != _without_figures(proposal.note or ""):
        audit.record(connection, stamp, "delayed", why, number)
    amend(connection, proposal, note=note)


def _without_figures(text: str) -> str:
    return "".join(filter(str.isalpha, text))


def withdraw_open(connection: Connection, stamp: Stamp, reason: str) -> None:
    if proposal := in_state(connection, *OPEN):
        move(connection, stamp, proposal, ProposalState.WITHDRAWN, reason)
