"""The connections to instruments, each opened when needed and dropped at any doubt."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

from timesteer.config.sections.instruments import InstrumentSection
from timesteer.instruments.channel import Channel, Notes
from timesteer.instruments.transport import Connect, Port, Transport
from timesteer.instruments.transports.prologix import Adapter, PrologixTransport

Driver = TypeVar("Driver")


class Link(Generic[Driver]):
    """After an error the port is closed, and next time it is opened anew by its configured name.

    So an adapter may be unplugged, and a late reply is never taken for the next answer.
    """

    def __init__(
        self, connect: Connect, port: Port, timeout_s: float, driver: Callable[[Channel], Driver]
    ) -> None:
        self._connect, self._port, self._timeout_s, self._make = connect, port, timeout_s, driver
        self.notes = Notes()
        self._transport: Transport | None = None
        self._driver: Driver | None = None
        self._lock = threading.RLock()

    @contextmanager
    def use(self) -> Iterator[Driver]:
        with self._lock:
            try:
                if self._driver is None:
                    self._transport = self._connect(self._port)
                    channel = Channel(self._transport, self._timeout_s)
                    channel.notes = self.notes
                    self._driver = self._make(channel)
                yield self._driver
            except BaseException:
                self.close()
                raise

    def close(self) -> None:
        with self._lock:
            if self._transport:
                self._transport.close()
            self._transport = self._driver = None


class Links:
    """One for each instrument. A 5071A that is both steered and watched has the same for both."""

    def __init__(self, connect: Connect) -> None:
        self._connect = connect
        self._adapters: dict[str, Adapter] = {}
        self._links: dict[tuple[str, int | None, int | None], Link[Any]] = {}

    def of(
        self, section: InstrumentSection, make: Callable[[Channel], Any] | None = None
    ) -> Link[Any]:
        timeout_s = section.timeout_s or section.spec.timeout_s
        return self.at(section.line, timeout_s, make or section.make)

    def at(self, port: Port, timeout_s: float, make: Callable[[Channel], Driver]) -> Link[Driver]:
        if port.gpib_address is not None:
            self._adapters.setdefault(port.address, Adapter(self._connect, port))
        link = Link(self._open, port, timeout_s, make)
        return self._links.setdefault((port.address, port.gpib_address, port.unit), link)

    def _open(self, port: Port) -> Transport:
        if port.gpib_address is None:
            return self._connect(port)
        return PrologixTransport(self._adapters[port.address], port.gpib_address)

    def close(self) -> None:
        for link in self._links.values():
            link.close()
