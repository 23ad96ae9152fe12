"""The right to steer, among daemons that share a PostgreSQL database.

It is an advisory lock on a connection of its own. The server ends that connection when it falls
silent, so a leader that is paused or cut off loses the lock like one that has died.
"""

import threading
from contextlib import suppress

from sqlalchemy import Connection, Engine
from sqlalchemy.exc import SQLAlchemyError

from timesteer.errors import InputError

_LOCK = 0x74696D6573740001
_BEATS_IN_A_LEASE = 6


class NotLeadingError(InputError):
    """This daemon may not write, to the actuator or to the database."""


class Lease:
    def __init__(self, engine: Engine, seconds: float) -> None:
        self._engine, self._seconds = engine, seconds
        self._connection: Connection | None = None
        self._mutex, self._closing = threading.Lock(), threading.Event()
        self.taken = False  # whether another daemon was found to hold it
        self._heart = threading.Thread(target=self._beat, name="lease", daemon=True)

    def acquire(self) -> None:
        if not self._try():
            raise NotLeadingError("Another timesteer leads on this database. Only one may steer.")
        self._heart.start()

    def check(self) -> None:
        """Asks the server, so that the answer is good for the length of a lease."""
        with self._mutex:
            if self._connection is not None:
                try:
                    self._connection.exec_driver_sql("SELECT 1")
                except SQLAlchemyError:
                    self._drop()
            if self._connection is None:
                raise NotLeadingError("this daemon has lost the lead, or the database")

    def _try(self) -> bool:
        connection = self._engine.connect().execution_options(isolation_level="AUTOCOMMIT")
        try:
            connection.exec_driver_sql(f"SET idle_session_timeout = {round(1000 * self._seconds)}")
            if connection.exec_driver_sql(f"SELECT pg_try_advisory_lock({_LOCK})").scalar_one():
                self._connection = connection
        finally:
            if self._connection is None:
                connection.invalidate()
                connection.close()
        return self._connection is not None

    def _beat(self) -> None:
        """After an outage it takes the lock again, unless another daemon was quicker."""
        while not self.taken and not self._closing.wait(self._seconds / _BEATS_IN_A_LEASE):
            try:
                self.check()
            except NotLeadingError:
                with suppress(SQLAlchemyError):
                    self.taken = not self._try()

    def _drop(self) -> None:
        if self._connection is not None:
            self._connection.invalidate()
            self._connection.close()
            self._connection = None

    def close(self) -> None:
        self._closing.set()
        if self._heart.is_alive():
            self._heart.join()
        with self._mutex:
            if self._connection is not None:  # at once: a closed connection frees it only later
                with suppress(SQLAlchemyError):
                    self._connection.exec_driver_sql("SELECT pg_advisory_unlock_all()")
            self._drop()
