"""Listing imports, and taking one back."""

from functools import cache
from typing import Annotated

import typer

from timesteer.cli.options import (
    DEFAULT_CONFIG,
    ConfigOption,
    Format,
    FormatOption,
    LimitOption,
    OperatorOption,
)
from timesteer.cli.output import print_records, print_table, print_text, tell

app = typer.Typer(help="See what was imported, and take an import back.", no_args_is_help=True)


@app.command("list")
def list_(
    limit: LimitOption = 100,
    config: ConfigOption = DEFAULT_CONFIG,
    form: FormatOption = Format.TABLE,
) -> None:
    """List what each import has added: from a command, the console or a watched folder."""
    from timesteer.cli.laboratory import open_laboratory
    from timesteer.reports.stored import imports
    from timesteer.store import import_records

    with open_laboratory(config) as lab:
        found = import_records.newest(lab.connection, limit + 1)
    if form == Format.TABLE:
        print_table(*imports.imports_table(found[-limit:]))
    else:
        print_records(imports.import_records(found[-limit:]), imports.IMPORT_KEYS, form)
    if len(found) > limit:
        tell("There are older imports. A larger --limit shows them.")


@app.command()
def undo(
    number: Annotated[int, typer.Argument(help="The import's number.")],
    reason: Annotated[str | None, typer.Option(help="Why, for the audit trail.")] = None,
    config: ConfigOption = DEFAULT_CONFIG,
    operator: OperatorOption = None,
) -> None:
    """Take an import back, so that the mended file can be imported over the same dates."""
    from timesteer.cli.laboratory import open_database, stamp_of
    from timesteer.operations.importing.undoing import undo_import
    from timesteer.store.imports import Watch

    say_once = cache(tell)
    watch = Watch(lambda _: say_once("Waiting for an import, or for the archiving."))
    with open_database(config) as (loaded, database), database.explained():
        stamp = stamp_of(loaded, operator)
        record, notes = undo_import(database, loaded, stamp, number, reason, watch)
    print_text(f"Import {number} ({record.name}) is undone.")
    for note in notes:
        tell(note)
    tell("If a file has added nothing since, because this import had its rows, import it again.")
