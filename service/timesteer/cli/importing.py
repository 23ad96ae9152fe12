"""`timesteer import`."""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias

import typer

from timesteer.cli.files import files_in, hints_of, say_read, warn
from timesteer.cli.import_progress import showing_progress
from timesteer.cli.options import (
    DEFAULT_CONFIG,
    ColumnOption,
    ConfigOption,
    DateOrderOption,
    Format,
    FormatOption,
    OperatorOption,
    SheetOption,
    UnitOption,
    ZoneOption,
)
from timesteer.cli.output import print_rows, tell
from timesteer.cli.stopping import StoppedError, stopping_when_asked
from timesteer.errors import InputError

if TYPE_CHECKING:
    from timesteer.config.model import Config
    from timesteer.operations.importing.sources import Parsed
    from timesteer.store.audit import Stamp
    from timesteer.store.imports import Watch

# Takes the parts of one file, and gives the rows to print, without their first cell.
_Store: TypeAlias = Callable[["Stamp", Sequence["Parsed"], str, "Watch"], list[tuple[object, ...]]]
_KEYS = ("file", "source", "added", "number")
_DRY_KEYS = (*_KEYS[:3], "quantity", "new", "stored", "conflicting", "from", "to", "first", "last")


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """Millions of rows are made and kept, and the garbage collector would search them in vain."""
    usual = gc.get_threshold()
    gc.set_threshold(1_000_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@contextmanager
def _storing(path: Path) -> Iterator[Callable[[bool], None]]:
    """A signal stops it between two transactions. Ctrl-Z within one would keep all others out."""
    from sqlalchemy.exc import DBAPIError

    say_once = cache(tell)

    def check(waits: bool) -> None:
        check_signals()
        if waits:
            say_once(f"{path}: waits for another import, or for the archiving.")

    try:
        with stopping_when_asked() as check_signals:
            yield check
    except DBAPIError as error:
        raise InputError(f"{path}: cannot be stored: {error.orig}.") from error
    except StoppedError as signal:
        tell(f"{path}: stopped by {signal}. Nothing of this file is stored.")
        raise typer.Exit(1) from None


@contextmanager
def _for_real(config: Path) -> Iterator[tuple["Config", _Store]]:
    from timesteer.cli.laboratory import open_database
    from timesteer.operations.importing.storing import store_parts

    def store(
        stamp: "Stamp", parts: Sequence["Parsed"], name: str, watch: "Watch"
    ) -> list[tuple[object, ...]]:
        number, added = store_parts(database, stamp, parts, name, watch)
        return [(*each, number) for each in added]

    with open_database(config, create=True) as (loaded, database):
        yield loaded, store


@contextmanager
def _dry(config: Path) -> Iterator[tuple["Config", _Store]]:
    from timesteer.config.file import load_config
    from timesteer.laboratory.databases import database_of
    from timesteer.operations.importing.storing import rehearse_parts
    from timesteer.reports.stored.imports import rehearsed_cells
    from timesteer.store.rehearsal import Rehearsal

    def store(
        stamp: "Stamp", parts: Sequence["Parsed"], name: str, watch: "Watch"
    ) -> list[tuple[object, ...]]:
        return [rehearsed_cells(part) for part in rehearse_parts(rehearsal, parts, watch)]

    loaded = load_config(config)
    with closing(database_of(loaded)) as database:
        rehearsal = Rehearsal(database)
        yield loaded, store


def import_(
    paths: Annotated[list[Path], typer.Argument(help="Files, or folders of them.")],
    source: Annotated[
        str | None,
        typer.Option(
            "--as", help="Whose they are, where a file does not say: a name, or corrections."
        ),
    ] = None,
    unit: UnitOption = None,
    date_order: DateOrderOption = None,
    zone: ZoneOption = None,
    column: ColumnOption = None,
    sheet: SheetOption = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would be stored where. Change nothing.")
    ] = False,
    config: ConfigOption = DEFAULT_CONFIG,
    operator: OperatorOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Load tracks, RINEX, published values, and the history of clocks, room and corrections."""
    from timesteer.cli.laboratory import stamp_of
    from timesteer.operations.importing.importer import Importer
    from timesteer.operations.importing.storing import remarks_of, warnings_of
    from timesteer.store.imports import Watch

    hints = hints_of(unit, date_order, zone, column, sheet)
    files, rows, refused = files_in(paths), [], 0
    with (
        (_dry if dry_run else _for_real)(config) as (loaded, store),
        showing_progress("Checking" if dry_run else "Importing", len(files)) as progress,
        _collecting_seldom(),
    ):
        importer = Importer(loaded, stamp_of(loaded, operator), source, hints, files)
        importer.check_source()
        for path in files:
            try:
                parts = importer.parse_file(path)
                say_read(remarks_of(parts), [])
                advance = progress.within(path, sum(part.size for part in parts))
                with _storing(path) as check:
                    added = store(importer.stamp, parts, str(path), Watch(check, advance))
            except InputError as error:
                tell(str(error))
                refused += 1
            else:
                warn(warnings_of(parts))
                rows += [(str(path), *each) for each in added]
            progress.end_file()
    if rows or not refused:
        print_rows(_DRY_KEYS if dry_run else _KEYS, rows, form)
    if dry_run:
        tell("This was a dry run: nothing is stored.")
    if refused:
        raise InputError(f"Refused, with nothing of them stored: {refused} of {len(files)} files.")
