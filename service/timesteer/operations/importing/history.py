"""Past corrections and clock steps from a file. An import's record keeps what they replace."""

from collections.abc import Sequence
from functools import partial

from sqlalchemy import Connection

from timesteer.errors import InputError
from timesteer.instants import instant_text, mjd_of
from timesteer.laboratory.corrections import CORRECTIONS
from timesteer.operations.importing.sources import Parsed
from timesteer.store import history
from timesteer.store.history import ClockStep, PastCorrection
from timesteer.store.import_records import Kind, Part
from timesteer.store.imports import Run

STEPS = "steps"


def parsed_corrections(found: Sequence[PastCorrection], name: str, now_ns: int) -> Parsed:
    """At least one, in order of time.

    They replace all of their span, so that a mended file takes a wrong date away.
    """
    first, last = span = found[0].time_ns, found[-1].time_ns
    if last > now_ns:
        raise InputError(f"{name}: MJD {mjd_of(last):g} lies in the future.")
    offered = {each.time_ns: each for each in found}

    def store(run: Run) -> int:
        part = run.begin(Part(Kind.CORRECTIONS, CORRECTIONS, "rate_ns_per_day", span_ns=span))
        part.ends = offered[first].rate_ns_per_day, offered[last].rate_ns_per_day
        stored = history.corrections(connection := run.last())
        for rows in run.unwritten(part.kind):
            stored = [c for c in stored if not rows[0].time_ns <= c.time_ns <= rows[-1].time_ns]
            stored += rows
        old = {each.time_ns: each for each in stored if first <= each.time_ns <= last}
        changed = [at for at in old.keys() | offered.keys() if old.get(at) != offered.get(at)]
        part.new = len(offered.keys() - old.keys())
        part.differing = len(changed) - part.new
        part.same = len(old) - part.differing
        if changed:
            part.note_added(len(changed), min(changed), max(changed))
            part.before, rows = tuple(map(tuple, old.values())), list(offered.values())
            run.write(part.kind, rows, partial(history.replace_corrections, connection, span, rows))
        return part.added

    return Parsed(CORRECTIONS, store, [])


def parsed_steps(found: Sequence[ClockStep], warnings: Sequence[str]) -> Parsed:
    offered = sorted({step[:2]: step for step in found}.values(), key=lambda step: step.time_ns)

    def store(run: Run) -> int:
        part = run.begin(Part(Kind.STEPS, STEPS, "step_ns"))
        if not offered:
            return 0
        part.span_ns = offered[0].time_ns, offered[-1].time_ns
        part.ends = offered[0].step_ns, offered[-1].step_ns
        stored = history.steps(connection := run.last())
        stored += [step for rows in run.unwritten(part.kind) for step in rows]
        pairs = zip(_in_place_of(offered, stored), offered, strict=True)
        changes = [(old, new) for old, new in pairs if old != new]
        part.differing = sum(any(old[2:]) for old, _ in changes)
        part.new, part.same = len(changes) - part.differing, len(offered) - len(changes)
        if changes:
            rows = [new for _, new in changes]
            part.note_added(len(rows), rows[0].time_ns, rows[-1].time_ns)
            part.before, part.after = tuple(tuple(c[0]) for c in changes), tuple(map(tuple, rows))
            run.write(part.kind, rows, partial(history.set_steps, connection, rows))
        return part.added

    return Parsed(STEPS, store, warnings)


def put_back(connection: Connection, part: Part) -> list[str]:
    """What an import has replaced. Returns a note for each step that was declared anew since."""
    if not (part.added and part.span_ns):
        return []
    if part.kind == Kind.CORRECTIONS:
        rows = [PastCorrection(*row) for row in part.before]
        history.replace_corrections(connection, part.span_ns, rows)
        return []
    imported = [ClockStep(*row) for row in part.after]
    now = _in_place_of(imported, history.steps(connection))
    declared = {step[:2]: step for step in set(now) - set(imported)}
    history.set_steps(connection, [ClockStep(*r) for r in part.before if r[:2] not in declared])
    return [
        f"The step of {clock} at {instant_text(time_ns)} was declared anew since, and stays so."
        for clock, time_ns in sorted(declared)
    ]


def _in_place_of(steps: Sequence[ClockStep], stored: Sequence[ClockStep]) -> list[ClockStep]:
    """For each, the last stored one of its clock and instant, or else one of zero size."""
    known = {step[:2]: step for step in stored}
    return [known.get(step[:2], ClockStep(step.clock, step.time_ns, 0.0, 0.0)) for step in steps]
