"""Readers, one for each port. A reader's failure is counted, and touches no other."""

from abc import ABC, abstractmethod
from typing import Any

from timesteer.daemon.config import CounterSection, ReceiverSection, SensorSection
from timesteer.daemon.context import Context
from timesteer.daemon.inbox import Inbox
from timesteer.daemon.link import Link
from timesteer.formats.cggtts import TrackReader, date_problem
from timesteer.instruments.sr620 import SR620
from timesteer.instruments.transport import Connect, InstrumentError, Port
from timesteer.instruments.vaisala import Vaisala
from timesteer.metrology.humidity import absolute_humidity_g_m3
from timesteer.store.readings import Quantity, Reading, SeriesKey
from timesteer.units import NS_PER_HOUR

_LISTEN_S = 0.5


class Reader(ABC):
    kind: str
    interval_s: float
    _link: Link[Any]

    def __init__(self, name: str, context: Context, inbox: Inbox) -> None:
        self.name, self._context, self._inbox = name, context, inbox

    def poll(self) -> bool:
        """Read once. False means that the instrument failed, and is to be tried again later."""
        try:
            self._read()
        except InstrumentError as error:
            self._context.activities.failed(self.kind, self.name, error)
        except Exception as error:
            self._context.activities.crashed(self.kind, self.name, error)
        else:
            return True
        return False

    def close(self) -> None:
        self._link.close()

    @abstractmethod
    def _read(self) -> None: ...


class CounterReader(Reader):
    kind = "counter"

    def __init__(
        self, name: str, section: CounterSection, context: Context, inbox: Inbox, connect: Connect
    ) -> None:
        super().__init__(name, context, inbox)
        self.interval_s = section.interval_s
        (self._input,) = section.channels
        self._link: Link[SR620] = Link(
            connect,
            section.line,
            section.timeout_s,
            lambda channel: SR620(channel, section.timebase, section.trigger_level_v),
        )

    def _read(self) -> None:
        with self._link.use() as counter:
            interval_ns = counter.interval_ns()
        offset_ns = self._input.sign * (interval_ns - self._input.cable_delay_ns)
        key = SeriesKey(self._input.clock, Quantity.OFFSET)
        self._inbox.add_reading(Reading(key, self._context.time.now_ns(), offset_ns, interval_ns))
        self._context.activities.succeeded(self.kind, self.name)


class SensorReader(Reader):
    kind = "sensor"

    def __init__(
        self, name: str, section: SensorSection, context: Context, inbox: Inbox, connect: Connect
    ) -> None:
        super().__init__(name, context, inbox)
        self.interval_s = section.interval_s
        self._link: Link[Vaisala] = Link(
            connect, section.line, section.timeout_s, lambda line: Vaisala(line, section.address)
        )

    def _read(self) -> None:
        with self._link.use() as sensor:
            room = sensor.read()
        now_ns = self._context.time.now_ns()
        celsius, percent = room.temperature_c, room.relative_humidity_percent
        for quantity, value in (
            (Quantity.TEMPERATURE, celsius),
            (Quantity.RELATIVE_HUMIDITY, percent),
            (Quantity.ABSOLUTE_HUMIDITY, absolute_humidity_g_m3(celsius, percent)),
        ):
            self._inbox.add_reading(Reading(SeriesKey(self.name, quantity), now_ns, value))
        self._context.activities.succeeded(self.kind, self.name)


class ReceiverReader(Reader):
    """Listens to CGGTTS rows. It never writes, and a damaged row costs only itself."""

    kind = "receiver"
    interval_s = 0.0

    def __init__(
        self, name: str, section: ReceiverSection, context: Context, inbox: Inbox, connect: Connect
    ) -> None:
        super().__init__(name, context, inbox)
        port = Port(str(section.port), section.baud, section.framing)
        self._link = Link(connect, port, _LISTEN_S, lambda channel: (channel, TrackReader()))
        self._silence_hours = section.silence_hours
        self._heard_ns = context.time.monotonic_ns()

    def _read(self) -> None:
        time = self._context.time
        with self._link.use() as (channel, reader):
            for line in channel.lines(_LISTEN_S):
                self._take(reader, line)
            if time.monotonic_ns() - self._heard_ns > self._silence_hours * NS_PER_HOUR:
                self._heard_ns = time.monotonic_ns()
                raise InstrumentError(f"no usable track for {self._silence_hours:g} h")

    def _take(self, reader: TrackReader, line: str) -> None:
        activities, time = self._context.activities, self._context.time
        try:
            row = reader.read(line)
        except ValueError as error:
            activities.failed(self.kind, self.name, error)
            return
        if row is None:
            return
        if problem := date_problem(row.track, time.now_ns()):
            activities.failed(self.kind, self.name, problem)
            return
        self._inbox.add_track(self.name, row)
        self._heard_ns = time.monotonic_ns()
        activities.succeeded(self.kind, self.name)


def make_readers(context: Context, inbox: Inbox, connect: Connect) -> list[Reader]:
    config, shared = context.config, (context, inbox, connect)
    return [
        *(CounterReader(name, each, *shared) for name, each in config.counters.items()),
        *(SensorReader(name, each, *shared) for name, each in config.sensors.items()),
        *(ReceiverReader(n, each, *shared) for n, each in config.receivers.items() if each.port),
    ]
