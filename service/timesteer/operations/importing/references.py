"""From a reference's or a link's file to the database, for folders and for `import`."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import pairwise
from pathlib import PurePath
from typing import Any

from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.config.sections.references import (
    FrequencyStandardSection,
    TimeTransferSection,
)
from timesteer.errors import InputError
from timesteer.formats.conventions import Hints
from timesteer.formats.publications import is_of_the_bipm, parse_publication, pick, refuse_web_page
from timesteer.formats.runs import OVERLAP_S, Runs, read_runs
from timesteer.formats.series import Series
from timesteer.formats.table.table import Table
from timesteer.instants import day_of, instant_of, mjd_text, rounded_instant
from timesteer.operations.importing.sources import Parsed
from timesteer.steering.actuation.events import DataChanged
from timesteer.steering.references import REFINEMENT_NS
from timesteer.store import actuation, audit, references, standard_runs
from timesteer.store.audit import Stamp
from timesteer.store.import_records import Kind, Part
from timesteer.store.imports import Run
from timesteer.store.revisions import Ledger, Value
from timesteer.store.standard_runs import StandardRun
from timesteer.units import NS_PER_SECOND

_DAYS_NAMED = 100


def parse_unattended(
    config: Config, source: str, lines: Sequence[str], name: str, stamp: Stamp
) -> Parsed:
    """A file of its folder, or a download."""
    section = config.table_sources[source]
    hints = section.hints
    if isinstance(section, FrequencyStandardSection | TimeTransferSection):
        return parse_own(config, source, lines, name, hints, stamp)
    if section.url and not hints.unit:
        hints = hints._replace(unit="ns")  # the BIPM's, which need not say so
    found = parse_publication(lines, name, hints)
    series = pick(found, config.publications[source].wanted(config.lab.code), name)
    if not len(series.mjd) and series.name and len(found) == 1:
        raise InputError(f"{name}: holds no value of {series.name}.")
    return parsed_values(source, series, name, stamp)


def parse_own(
    config: Config, source: str, lines: Sequence[str], name: str, hints: Hints, stamp: Stamp
) -> Parsed:
    """Of a time transfer or a frequency standard, which the laboratory measures itself."""
    section = config.table_sources[source]
    if is_of_the_bipm(lines):
        raise InputError(f"{name}: is a publication of the BIPM, and no measurement of {source}.")
    if isinstance(section, TimeTransferSection):
        series = pick(parse_publication(lines, name, hints), section.wanted(config.lab.code), name)
        return parsed_values(source, series, name, stamp, measured=True)
    refuse_web_page(lines, name)
    return _parsed_runs(source, read_runs(Table(lines, name, hints)), name, stamp)


def parsed_values(
    source: str,
    series: Series,
    name: str,
    stamp: Stamp,
    *,
    measured: bool = False,
) -> Parsed:
    """What is `measured` has dates at any time of day, and is refined each time it is processed."""
    instant, slack_ns = (rounded_instant, REFINEMENT_NS) if measured else (instant_of, 0.0)
    mjd, offsets = series.mjd.tolist(), series.offset_ns.tolist()
    sigmas = series.sigma_ns or (None,) * len(mjd)
    dated = zip(map(instant, mjd), offsets, sigmas, strict=True)
    past = [(at, (offset, sigma)) for at, offset, sigma in dated if at <= stamp.time_ns]
    warnings, values = list(series.warnings), dict(past)
    if len(past) < len(mjd):
        warnings.append(f"{name}: values from MJD {mjd[len(past)]:g} lie in the future.")

    def store(run: Run) -> int:
        part = run.begin(Part(Kind.VALUES, source, "offset_ns"))
        if values:
            part.ends = values[min(values)][0], values[max(values)][0]
        before = _store(run, references.LEDGER, part, values, name, stamp)
        moved = [at for at, ns in before.items() if abs(values[at][0] - ns) > slack_ns]
        _report(run, stamp, name, source, moved)
        return part.added

    return Parsed(source, store, warnings, len(values), series.remarks)


def _parsed_runs(source: str, found: Runs, name: str, stamp: Stamp) -> Parsed:
    runs, lines, warnings = dict[int, StandardRun](), dict[int, int](), list(found.warnings)
    columns = (each.tolist() for each in found[:4])
    for start, end, frequency, sigma, line in zip(*columns, found.lines, strict=True):
        if rounded_instant(end) > stamp.time_ns:
            warnings.append(f"{name}:{line}: runs from MJD {start:.10g} end in the future.")
            break
        runs[at := rounded_instant(start)] = StandardRun(rounded_instant(end), frequency, sigma)
        lines[at] = line

    def store(run: Run) -> int:
        part = run.begin(Part(Kind.VALUES, source, "fractional_frequency"))
        if runs:
            first, last = (runs[end(runs)].fractional_frequency for end in (min, max))
            part.ends = first, last
            _refuse_overlaps(run, part, runs, name, lines)
        before = _store(run, standard_runs.LEDGER, part, runs, name, stamp)
        _report(run, stamp, name, source, list(before))
        return part.added

    return Parsed(source, store, warnings, len(runs), found.remarks)


def _refuse_overlaps(
    run: Run, part: Part, runs: Mapping[int, StandardRun], name: str, lines: Mapping[int, int]
) -> None:
    """With stored runs, for what the two share would count twice."""
    stored = standard_runs.since(run.connection(), part.source, min(runs), excluded_too=True)
    for _, earlier in run.unwritten((part.kind, part.source)):
        stored |= earlier
    changed = {at: each for at, each in runs.items() if stored.get(at) != each}
    for (first, one), (second, _) in pairwise(sorted((stored | changed).items())):
        own, other = (second, first) if second in changed else (first, second)
        if own in changed and one.end_ns - second > OVERLAP_S * NS_PER_SECOND:
            raise InputError(
                f"{name}:{lines[own]}: the run overlaps one that is stored, from MJD "
                f"{mjd_text(other)} to {mjd_text((stored | changed)[other].end_ns)}. Only a run "
                "with the same start revises it. To replace it, undo its import."
            )


def _store(
    run: Run,
    ledger: Ledger[Value],
    part: Part,
    values: Mapping[int, Value],
    name: str,
    stamp: Stamp,
) -> dict[int, Any]:
    """Returns what it has revised, by instant."""
    origin, key, revised = _origin(name), (part.kind, part.source), dict[int, Any]()
    if values:
        part.span_ns = min(values), max(values)
    for connection, rows in run.pieces(list(values.items())):
        offered = dict(rows)
        past = ledger.history(connection, part.source, list(offered))
        for whose, earlier in run.unwritten(key):
            past += [
                (at, ledger.gist(earlier[at]), whose) for at in offered.keys() & earlier.keys()
            ]
        news = ledger.news_in(offered, origin, past)
        part.new += len(news.new)
        part.same += news.same
        part.differing += len(offered) - len(news.new) - news.same
        revised |= news.revised
        if news.values:
            part.note_added(len(news.new) + len(news.revised), min(news.values), max(news.values))
            row = part.source, news.values, origin, stamp.time_ns, run.number
            run.write(key, (origin, news.values), partial(ledger.insert, connection, *row))
    return revised


def _origin(name: str) -> str:
    return PurePath(name).name.encode(errors="replace").decode()


def _report(run: Run, stamp: Stamp, name: str, source: str, revised: Sequence[int]) -> None:
    if revised:
        report = partial(report_revision, run.last(), stamp, _origin(name), source, revised)
        run.write("revisions", revised, report)


def report_revision(
    connection: Connection, stamp: Stamp, origin: str, source: str, instants_ns: Iterable[int]
) -> None:
    days = list(dict.fromkeys(map(day_of, instants_ns)))
    named = ", ".join(map(str, days[:_DAYS_NAMED]))
    named += f" and {len(days) - _DAYS_NAMED} more, up to {days[-1]}" * (len(days) > _DAYS_NAMED)
    audit.record(connection, stamp, "revision", f"{origin} revises {source}, MJD {named}")
    actuation.feed(connection, stamp, DataChanged(f"{origin} revised {source}"))
