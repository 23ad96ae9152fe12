"""The connection to one instrument, opened when needed and dropped at any doubt."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar

from timesteer.instruments.transport import Channel, Connect, Port, Transport

Driver = TypeVar("Driver")


class Link(Generic[Driver]):
    """After an error the port is closed, and next time it is opened anew by its configured name.

    So an adapter may be unplugged, and a late reply is never taken for the next answer.
    """

    def __init__(
        self, connect: Connect, port: Port, timeout_s: float, driver: Callable[[Channel], Driver]
    ) -> None:
        self._connect, self._port, self._timeout_s, self._make = connect, port, timeout_s, driver
        self._transport: Transport | None = None
        self._driver: Driver | None = None

    @contextmanager
    def use(self) -> Iterator[Driver]:
        try:
            if self._driver is None:
                self._transport = self._connect(self._port)
                self._driver = self._make(Channel(self._transport, self._timeout_s))
            yield self._driver
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        if self._transport:
            self._transport.close()
        self._transport = self._driver = None
