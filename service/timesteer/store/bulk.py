"""Many rows in few statements.

A statement for each row is slow, and in a busy process spends most of its time waiting for the
interpreter's lock, while the write lock is held.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from itertools import chain, groupby
from typing import Any

from numpy.typing import NDArray
from sqlalchemy import Column, Connection, Select, Table
from sqlalchemy.exc import OperationalError

from timesteer.store.database import MOST_PARAMETERS, pieces


def as_tables(
    connection: Connection, columns: Sequence[Column[Any]], rows: Sequence[Sequence[object]]
) -> Iterator[tuple[str, tuple[object, ...]]]:
    """SQL for a table named `offered`, of column1, column2 and so on, with its parameters.

    The values go to the driver as they are, so none may be JSON.
    """
    if not rows:
        return
    if connection.dialect.name == "postgresql":
        arrays = ", ".join(f"%s::{each.type.compile(connection.dialect)}[]" for each in columns)
        names = ", ".join(f"column{number + 1}" for number in range(len(columns)))
        yield f"unnest({arrays}) AS offered ({names})", tuple(map(list, zip(*rows, strict=True)))
        return
    marks = f"({', '.join('?' * len(columns))})"
    for piece in pieces(rows, MOST_PARAMETERS // len(columns)):
        values = ", ".join([marks] * len(piece))
        yield f"(VALUES {values}) AS offered", tuple(chain.from_iterable(piece))


def fetch(connection: Connection, query: Select[Any], most: int) -> Iterator[list[tuple[Any, ...]]]:
    """The driver's own tuples, `most` at a time, in half the time that SQLAlchemy's rows take.

    On PostgreSQL, one such reading must end before its connection begins the next.
    """
    compiled = query.compile(connection)
    named, order = compiled.params, compiled.positiontup
    on_the_server = ["fetched"] * (connection.dialect.name == "postgresql")
    try:
        with closing(connection.connection.cursor(*on_the_server)) as cursor:
            cursor.execute(str(compiled), named if order is None else [named[k] for k in order])
            while rows := cursor.fetchmany(most):
                yield list(rows)
    except connection.dialect.loaded_dbapi.Error as error:
        raise OperationalError(None, None, error) from error


def insert(
    connection: Connection, table: Table, names: Sequence[str], rows: Sequence[Sequence[object]]
) -> None:
    start = f"INSERT INTO {table.name} ({', '.join(names)}) SELECT * FROM"
    for offered, values in as_tables(connection, [table.c[name] for name in names], rows):
        connection.exec_driver_sql(f"{start} {offered}", values)


def insert_arrays(
    connection: Connection,
    table: Table,
    shared: Mapping[str, int],
    arrays: Mapping[str, NDArray[Any]],
) -> None:
    """Columns of numbers, beside some that are the same in each row. No row becomes an object."""
    start = f"INSERT INTO {table.name} ({', '.join([*shared, *arrays])})"
    constants = [f"{value:d}" for value in shared.values()]
    columns = [array.tolist() for array in arrays.values()]
    if connection.dialect.name == "postgresql":
        kinds = (table.c[name].type.compile(connection.dialect) for name in arrays)
        offered = ", ".join(f"%b::{kind}[]" for kind in kinds)
        query = f"SELECT {', '.join([*constants, '*'])} FROM unnest({offered})"
        connection.exec_driver_sql(f"{start} {query}", tuple(columns))
        return
    width = len(columns)
    cells: list[object] = [None] * (width * len(columns[0]))
    for number, column in enumerate(columns):
        cells[number::width] = column
    row = f"({', '.join([*constants, *'?' * width])})"
    for length, group in groupby(pieces(tuple(cells), MOST_PARAMETERS // width * width), len):
        values = ",".join([row] * (length // width))
        connection.exec_driver_sql(f"{start} VALUES {values}", list(map(tuple, group)))
