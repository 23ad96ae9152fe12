"""What the references say of the scale, for the daemon and for the replay of its history alike."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.config.sections.references import MeasuredSection
from timesteer.instants import UNIX_EPOCH_MJD, mjd_of
from timesteer.laboratory.corrections import corrections_of, known_corrections
from timesteer.laboratory.reference_values import link_values, linked, own_values, standard_runs
from timesteer.laboratory.rooms import Rooms
from timesteer.metrology.arrays import Flags, Floats
from timesteer.metrology.ensemble.results import Wander
from timesteer.steering.normal_points import Points, normal_points
from timesteer.steering.references import Reference
from timesteer.steering.situation import Course, Situation
from timesteer.steering.ties import Tie, tied_reference, tied_standard
from timesteer.store import history, time_steps
from timesteer.units import NS_PER_DAY

# The scatter of a value, and the size of its unknown bias, in ns
_NOISE_AND_BIAS = {
    "circular-t": (0.5, 0.0),
    "rapid-utc": (0.5, 2.0),
    "time-transfer": (1.0, 5.0),
    "common-view": (1.5, 5.0),
}


class Said(NamedTuple):
    """UTC - UTC(lab) by one reference. That of a common view lacks its link, if it has one."""

    source: Reference  # without values
    points: Points
    link: tuple[Floats, Floats] | None

    @property
    def linked_points(self) -> Points:
        mjd, offset_ns, sigma_ns = self.points
        return Points(mjd, offset_ns + (linked(*self.link, mjd) if self.link else 0.0), sigma_ns)


class Evidence(NamedTuple):
    references: list[Said]
    runs: dict[str, tuple[str, Floats]]  # by standard: its clock, and its runs


class Scale(NamedTuple):
    """The ensemble, where steering follows it."""

    wander: Wander
    mjd: Floats
    lab_ns: Floats  # UTC(lab) - ensemble
    clocks_used: Floats


class Known(NamedTuple):
    """All that has been measured by the time of a decision."""

    master: str
    evidence: Evidence
    clocks: Mapping[str, Tie]  # the master, and those that standards measure
    ensemble: Scale | None
    rooms: Rooms
    steps: Sequence[tuple[str, float, float, float]]  # declared: clock, MJD, ns and ns/day

    def situation(self, course: Course, measured_ns: float | None) -> Situation:
        """`measured_ns` is UTC(lab) - master now, of the UTC(lab) that the references measure."""
        own, ensemble, now = self.clocks[self.master], self.ensemble, np.array([course.mjd])
        if ensemble:
            scale = replace(own, mjd=ensemble.mjd, offset_ns=ensemble.lab_ns)
        else:
            free_ns = own.offset_ns - self.rooms.effect_ns(self.master, own.mjd)
            scale = replace(own, offset_ns=free_ns)
        clocks = dict(self.clocks)
        if measured_ns is not None:
            apart_ns = self.rooms.effect_ns(self.master, now)
            apart_ns += ensemble.wander.offset_at(now) if ensemble else 0.0
            scale = scale.until_now(course.mjd, measured_ns - float(apart_ns[0]))
            clocks[self.master] = own.until_now(course.mjd, measured_ns)
        said, runs = self.evidence
        steps = tuple(step[1:] for step in self.steps if step[0] == self.master)
        return Situation(
            course,
            tuple(tied_reference(each.source, each.linked_points, scale) for each in said),
            wander=ensemble.wander if ensemble else None,
            witnessed=_spans(ensemble.mjd, ensemble.clocks_used >= 2) if ensemble else (),
            known_steps=() if ensemble else steps,
            standards=tuple(tied_standard(n, r, clocks[c], scale) for n, (c, r) in runs.items()),
            room_effect=self.rooms.effect_around(self.master, course.mjd),
        )


def source_of(config: Config, name: str) -> Reference:
    section = config.time_references[name]
    is_link = isinstance(section, MeasuredSection)
    return Reference(name, *_NOISE_AND_BIAS[section.kind], sigma_ns=() if is_link else None)


def points_of(source: Reference, mjd: Floats, offset_ns: Floats) -> Points:
    if source.sigma_ns is None:
        return Points(mjd, offset_ns, np.full(len(mjd), source.noise_ns))
    return normal_points(mjd, offset_ns, source.noise_ns)


def read_evidence(connection: Connection, config: Config, start_mjd: float) -> Evidence:
    said = []
    for name in config.time_references:
        source = source_of(config, name)
        points = points_of(source, *own_values(connection, config, name, start_mjd))
        said.append(Said(source, points, link_values(connection, config, name, start_mjd)))
    return Evidence(said, read_runs(connection, config, start_mjd))


def read_runs(
    connection: Connection, config: Config, start_mjd: float
) -> dict[str, tuple[str, Floats]]:
    return {
        name: (section.clock, standard_runs(connection, name, start_mjd))
        for name, section in config.standards.items()
    }


def within_days(
    connection: Connection, config: Config
) -> tuple[Callable[[Floats], Floats] | None, tuple[float, ...]]:
    """What a `Tie` needs between two midnights: the corrections' phase, and the time steps."""
    kinds = {each.kind for each in config.references.values()}
    if kinds <= {"circular-t", "rapid-utc"}:
        return None, ()
    breaks_mjd = time_steps_mjd(connection, config)
    if not (known := known_corrections(connection)):
        return None, breaks_mjd
    phase_ns = corrections_of(known).phase_ns
    return lambda mjd: phase_ns(((mjd - UNIX_EPOCH_MJD) * NS_PER_DAY).astype(np.int64)), breaks_mjd


def time_steps_mjd(connection: Connection, config: Config) -> tuple[float, ...]:
    """When UTC(lab) is known to have stepped: by a correction, or with its master."""
    own = (each.time_ns for each in history.steps(connection) if each.clock == config.lab.master)
    past = (each.time_ns for each in history.corrections(connection) if each.step_ns)
    return tuple(map(mjd_of, (*time_steps.all_sent_ns(connection), *own, *past)))


def _spans(days: Floats, chosen: Flags) -> tuple[tuple[float, float], ...]:
    """Each day stands for the time up to the next 0 h, and for half a day before it."""
    edges = np.diff(chosen.astype(int), prepend=0, append=0)
    firsts, lasts = days[edges[:-1] > 0], days[edges[1:] < 0]
    return tuple(zip((firsts - 0.5).tolist(), (lasts + 0.999).tolist(), strict=True))
