"""Import what has arrived in the folders, and turn tracks into values of UTC - UTC(lab)."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path

from timesteer.config.sections.references import CommonViewSection
from timesteer.daemon.jobs.common_view import reduce_tracks
from timesteer.daemon.jobs.folders import file_stamps, import_folder
from timesteer.daemon.jobs.track_watch import watch_tracks
from timesteer.errors import InputError
from timesteer.formats.cggtts import parse_cggtts
from timesteer.formats.gnss.files import glance
from timesteer.formats.text import read_lines
from timesteer.instants import mjd_of
from timesteer.laboratory.context import Context
from timesteer.operations.importing.observations import ObservationFiles, glances
from timesteer.operations.importing.references import parse_unattended
from timesteer.operations.importing.sources import Parsed, parsed_tracks
from timesteer.printable import first_of, storable
from timesteer.store import audit, findings, progress
from timesteer.store.findings import Finding
from timesteer.store.imports import Run

_SHORTEST_START = 60  # characters of a file that is only just being written


def run(context: Context) -> None:
    config = context.config
    for name, receiver in config.receivers.items():
        if receiver.folder:
            _attempt(
                context, "receiver", name, partial(_import_tracks, context, name, receiver.folder)
            )
        watch_tracks(context, name)
    for name, section in config.table_sources.items():
        parse, hints = partial(_parse_table, context, name), section.hints
        lab = " ".join(config.links[name].wanted("")) if name in config.links else config.lab.code
        how = f"{lab} {hints.unit} {section.date_order}"
        how += f" {section.zone} {section.column}" * bool(section.zone or section.column)
        how += " columns 2" * (name in config.links)  # earlier releases misread utc-gps
        work = partial(import_folder, context, name, section.folder, parse, how)
        _attempt(context, "link" if name in config.links else "reference", name, work)
    for name, view in config.references.items():
        if isinstance(view, CommonViewSection):
            _attempt(context, "reference", name, partial(reduce_tracks, context, name, view))


def _attempt(context: Context, kind: str, name: str, work: Callable[[], Sequence[str]]) -> None:
    """One source's problems are its own: the others are still imported."""
    try:
        problems = work()
    except InputError as error:
        problems = [str(error)]
    if problems:
        context.activities.failed(kind, name, first_of(problems))
    else:
        context.activities.succeeded(kind, name)


def _import_tracks(context: Context, name: str, folder: Path) -> list[str]:
    section = context.config.receivers[name]

    @cache
    def raw_files() -> ObservationFiles:
        paths = (folder / each for each, _ in file_stamps(folder, deep=section.subfolders))
        return ObservationFiles(name, section, glances(paths))

    def parse(path: Path) -> Parsed:
        if glance(path):
            return raw_files().parse(path, context.time.now_ns(), late=True)
        return _parse_tracks(context, name, path)

    try:
        return import_folder(context, name, folder, parse, deep=section.subfolders)
    finally:  # the next look would call all well, since no file is read twice
        if raw_files.cache_info().currsize and (grave := raw_files().grave):
            mjd = mjd_of(context.time.now_ns())
            found = [Finding(name, kind, mjd, storable(text)) for kind, text in grave.items()]
            with context.database.write() as connection:
                findings.report(connection, context.stamp(), "observations", found, same_days=1)


def _parse_tracks(context: Context, receiver: str, path: Path) -> Parsed:
    """The file may be growing: it is read again, with its unfinished row, when it has changed."""
    lines = read_lines(path)
    if len(lines) == 1 and len(lines[0]) < _SHORTEST_START and lines[0][:2] in ("", "CG", "GG"):
        return Parsed(receiver, lambda _: 0, [])
    file = parse_cggtts(lines, str(path))
    parsed = parsed_tracks(receiver, file, str(path), context.time.now_ns())

    def store(run: Run) -> int:
        added, mark = parsed.store(run), f"header checksum {receiver}"
        if file.header_sum_wrong and not progress.mark(run.last(), mark):
            progress.set_mark(run.last(), mark, True)
            detail = f"{receiver}: its header checksum is wrong, as that of several makers is"
            audit.record(run.last(), context.stamp(), "note", detail)
        return added

    return parsed._replace(store=store)


def _parse_table(context: Context, name: str, path: Path) -> Parsed:
    return parse_unattended(context.config, name, read_lines(path), str(path), context.stamp())
