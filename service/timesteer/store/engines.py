"""How SQLite and PostgreSQL are connected to, so that the rest of the store sees no difference."""

import json
import math
import sqlite3
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Engine, create_engine, event

from timesteer.errors import InputError

_PATIENCE_S = 10  # with a lock, a connection or a packet
_IDLE_IN_TRANSACTION_S = 120  # after which a paused process loses the write lock
_NOT_FINITE = "not finite"


def sqlite_engine(path: Path, *, durable: bool) -> Engine:
    """In write-ahead mode, so that readers never wait for the writer."""
    engine = create_engine(
        URL.create("sqlite", database=str(path)),
        connect_args={"timeout": _PATIENCE_S, "isolation_level": None},
    )

    @event.listens_for(engine, "connect")
    def _set_up(connection: sqlite3.Connection, _: object) -> None:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute(f"PRAGMA journal_size_limit = {2**26}")  # shrinks after a long read
        connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
        connection.execute("PRAGMA foreign_keys = ON")

    return engine


def postgresql_engine(url: URL) -> Engine:
    limits = {
        "lock_timeout": _PATIENCE_S,
        "idle_in_transaction_session_timeout": _IDLE_IN_TRANSACTION_S,
    }
    try:
        return create_engine(
            url.set(drivername="postgresql+psycopg"),
            pool_pre_ping=True,
            json_serializer=_to_json,
            json_deserializer=lambda text: json.loads(text, object_hook=_revived),
            connect_args={
                "connect_timeout": _PATIENCE_S,
                "tcp_user_timeout": 1000 * _PATIENCE_S,
                "keepalives_idle": _PATIENCE_S,
                "options": " ".join(f"-c {name}={seconds}s" for name, seconds in limits.items()),
            },
        )
    except ImportError as error:
        raise InputError('PostgreSQL needs the extra: pip install ".[postgresql]".') from error


def _to_json(data: object) -> str:
    """PostgreSQL's JSON has no NaN and no infinity."""
    try:
        return json.dumps(data, allow_nan=False)
    except ValueError:
        return json.dumps(_wrapped(data))


def _wrapped(data: object) -> object:
    if isinstance(data, dict):
        return {key: _wrapped(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_wrapped(value) for value in data]
    return {_NOT_FINITE: str(data)} if isinstance(data, float) and not math.isfinite(data) else data


def _revived(table: dict[str, Any]) -> object:
    return float(table[_NOT_FINITE]) if _NOT_FINITE in table else table
