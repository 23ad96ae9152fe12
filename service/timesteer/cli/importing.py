"""`timesteer import`."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Annotated

import typer

from timesteer.cli.files import files_in, hints_of, warn
from timesteer.cli.options import (
    DEFAULT_CONFIG,
    ConfigOption,
    DateOrderOption,
    Format,
    FormatOption,
    OperatorOption,
    UnitOption,
)
from timesteer.cli.output import print_rows, progress, tell
from timesteer.cli.stopping import StoppedError, stopping_when_asked
from timesteer.errors import InputError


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
    config: ConfigOption = DEFAULT_CONFIG,
    operator: OperatorOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Load tracks, published values, and the history of clocks, room and corrections."""
    from timesteer.cli.laboratory import open_database, stamp_of
    from timesteer.formats.text import read_lines
    from timesteer.operations.importing.importer import Importer
    from timesteer.operations.importing.storing import store_parts, warnings_of

    files, rows, refused = files_in(paths), [], 0
    with (
        open_database(config, create=True) as (loaded, database),
        progress("Importing", len(files)) as advance,
        _collecting_seldom(),
    ):
        importer = Importer(
            loaded, stamp_of(loaded, operator), source, hints_of(unit, date_order, None, None, None)
        )
        importer.check_source()
        for path in files:
            try:
                parts = importer.parse(read_lines(path), str(path))
                with _storing(path) as check:
                    added = store_parts(database, importer.stamp, parts, str(path), check)
            except InputError as error:
                tell(str(error))
                refused += 1
            else:
                warn(warnings_of(parts))
                rows += [(str(path), *each) for each in added]
            advance(1)
    if rows or not refused:
        print_rows(("file", "source", "added"), rows, form)
    if refused:
        raise InputError(f"Refused, with nothing of them stored: {refused} of {len(files)} files.")
