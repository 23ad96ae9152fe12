"""When the slow models of the clocks are due."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from sqlalchemy import Connection

from timesteer import __version__
from timesteer.instants import day_of
from timesteer.laboratory import daily
from timesteer.laboratory.context import Context
from timesteer.metrology.averages import window_start
from timesteer.store import progress, references

Model = TypeVar("Model")


def renew_when_due(
    context: Context,
    mark_name: str,
    stored: Callable[[Connection], Mapping[str, Model]],
    compute: Callable[[Context, Connection], Mapping[str, Model]],
    replace: Callable[[Connection, Mapping[str, Model]], None],
    grounds: Callable[[Connection], list[object]] = lambda _: [],
) -> None:
    """The models are computed without the write lock, and stored together with their mark.

    They are due at once if their own `grounds` change.
    """
    with context.database.read() as connection:
        mark = _models_mark(context, connection, have_any=bool(stored(connection)))
        mark += grounds(connection)
        if progress.mark(connection, mark_name) == mark:
            return
        found = compute(context, connection)
    with context.database.write() as connection:
        replace(connection, found)
        progress.set_mark(connection, mark_name, mark)


def _models_mark(context: Context, connection: Connection, *, have_any: bool) -> list[object]:
    """It changes with each new window, which also takes in what came late for the older ones.

    Until there is a model, any new reference value may be the one that allows it. An undone import
    must leave them as soon as it has left the daily values.
    """
    config = context.config
    return [
        window_start(day_of(context.time.now_ns())),
        0 if have_any else references.last_id(connection),
        [[clock, config.sensor_of(clock)] for clock in config.clocks],
        config.steering.bound_ns,
        __version__,
        daily.undo_taken_in(connection),
    ]
