"""Import what has arrived in the folders, and turn tracks into values of UTC - UTC(lab)."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from sqlalchemy import Connection

from timesteer.daemon.config import CircularTSection
from timesteer.daemon.context import Context
from timesteer.daemon.jobs.common_view import reduce_tracks
from timesteer.daemon.jobs.folders import Parsed, import_folder
from timesteer.errors import InputError
from timesteer.formats.cggtts import date_problem, parse_cggtts
from timesteer.formats.circular_t import is_circular_t, parse_circular_t
from timesteer.formats.series import parse_series
from timesteer.formats.text import read_lines
from timesteer.instants import day_of, instant_of
from timesteer.store import audit, references, tracks


def run(context: Context) -> None:
    config = context.config
    for name, receiver in config.receivers.items():
        if receiver.folder:
            parse = partial(_parse_tracks, context, name)
            work = partial(import_folder, context.database, name, receiver.folder, parse)
            _attempt(context, "receiver", name, work)
    for name, section in config.references.items():
        if isinstance(section, CircularTSection):
            parse = partial(_parse_publication, context, name, section)
            how = f"{config.lab.code} {section.unit} {section.date_order}"
            work = partial(import_folder, context.database, name, section.folder, parse, how)
        else:
            work = partial(reduce_tracks, context, name, section)
        _attempt(context, "reference", name, work)


def _attempt(context: Context, kind: str, name: str, work: Callable[[], Sequence[str]]) -> None:
    """One source's problems are its own: the others are still imported."""
    try:
        problems = work()
    except InputError as error:
        problems = [str(error)]
    if problems:
        more = f" (and {len(problems) - 1} more)" if len(problems) > 1 else ""
        context.activities.failed(kind, name, problems[0] + more)
    else:
        context.activities.succeeded(kind, name)


def _parse_tracks(context: Context, receiver: str, path: Path) -> Parsed:
    rows, warnings = parse_cggtts(read_lines(path), str(path))
    problems = [date_problem(row.track, context.time.now_ns()) for row in rows]
    good = [row for row, problem in zip(rows, problems, strict=True) if not problem]
    warnings += [f"{path}: {problem}." for problem in dict.fromkeys(problems) if problem]
    return Parsed(lambda connection: tracks.append(connection, receiver, good), warnings)


def _parse_publication(
    context: Context, reference: str, section: CircularTSection, path: Path
) -> Parsed:
    lines, stamp = read_lines(path), context.stamp()
    if is_circular_t(lines):
        series = parse_circular_t(lines, str(path), context.config.lab.code)
    else:
        series = parse_series(lines, str(path), section.unit, section.date_order)
    dated = zip(map(instant_of, series.mjd), series.offset_ns, strict=True)
    values = {time_ns: offset_ns for time_ns, offset_ns in dated if time_ns <= stamp.time_ns}
    warnings = list(series.warnings)
    if len(values) < len(series.mjd):
        warnings.append(f"{path}: values from MJD {series.mjd[len(values)]:g} lie in the future.")

    def store(connection: Connection) -> None:
        origin = path.name.encode(errors="replace").decode()
        if revised := references.append(connection, reference, values, origin, stamp.time_ns):
            days = ", ".join(str(day_of(time_ns)) for time_ns in revised)
            audit.record(connection, stamp, "revision", f"{origin} revises {reference}, MJD {days}")

    return Parsed(store, warnings)
