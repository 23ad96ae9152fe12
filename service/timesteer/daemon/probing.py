"""Trying each instrument once, with a record of the bytes. No setting of an actuator is changed."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from timesteer.config.model import Config
from timesteer.config.sections.instruments import (
    ActuatorSection,
    ChannelSection,
    CounterSection,
    HealthSection,
    InstrumentSection,
    SensorSection,
)
from timesteer.config.sections.references import ReceiverSection, TableSection
from timesteer.daemon.acquisition import downloads
from timesteer.daemon.acquisition.counter_log import readings_in
from timesteer.daemon.acquisition.counters import Scanner, offset_reading
from timesteer.daemon.link import Links
from timesteer.daemon.probing_receivers import probe_receiver
from timesteer.errors import InputError
from timesteer.formats.log_files import matching, read_tail
from timesteer.instants import day_of, iso_text
from timesteer.instruments import InstrumentError
from timesteer.instruments.drivers import LOG
from timesteer.instruments.transport import Connect, Transport
from timesteer.steering.explanation import rate_text

_LISTEN_S, _ADDRESSES_TRIED, _BYTES_SHOWN = 2.0, 3, 120


class Exchange(NamedTuple):
    sent: bool
    data: bytes


class Probed(NamedTuple):
    kind: str
    name: str
    ok: bool
    result: str
    exchanges: list[Exchange]


class _Recording:
    def __init__(self, transport: Transport, log: list[Exchange]) -> None:
        self._transport, self._log = transport, log
        self.pause, self.close = transport.pause, transport.close

    def write(self, data: bytes) -> None:
        self._log.append(Exchange(True, data))
        self._transport.write(data)

    def read(self, timeout_s: float) -> bytes:
        if data := self._transport.read(timeout_s):
            before = self._log.pop().data if self._log and not self._log[-1].sent else b""
            self._log.append(Exchange(False, before + data))
        return data


def attempts(config: Config) -> Iterator[tuple[str, str, Callable[[Links], str]]]:
    for name, counter in config.counters.items():
        if counter.driver == LOG:
            yield "counter", name, partial(_log, counter)
            continue
        for channel in counter.channels:
            yield "counter", name, partial(_counter, counter, channel)
    yield from (("sensor", name, partial(_sensor, each)) for name, each in config.sensors.items())
    for name, clock in config.clocks.items():
        if clock.health:
            yield "health", name, partial(_health, clock.health)
    for name, receiver in config.receivers.items():
        if receiver.driver:
            yield "receiver", name, partial(probe_receiver, config, name)
        elif receiver.port:
            yield "receiver", name, partial(_receiver, receiver)
    if config.actuator and config.actuator.port:
        yield "actuator", "actuator", partial(_actuator, config.actuator)
    for name, section in config.downloads.items():
        yield "download", name, partial(_download, config, section)


def probe(config: Config, connect: Connect, only: str | None = None) -> Iterator[Probed]:
    log: list[Exchange] = []
    links = Links(lambda port: _Recording(connect(port), log))
    try:
        for kind, name, attempt in attempts(config):
            if only not in (None, name):
                continue
            try:
                ok, result = True, attempt(links)
            except (InstrumentError, InputError) as error:
                ok, result = False, str(error)
            raw = kind == "receiver" and config.receivers[name].driver
            yield Probed(kind, name, ok, result, [*map(_shortened, log)] if raw else log.copy())
            log.clear()
    finally:
        links.close()


def _shortened(exchange: Exchange) -> Exchange:
    """Observations are kilobytes of binary."""
    if (size := len(exchange.data)) <= _BYTES_SHOWN:
        return exchange
    return exchange._replace(data=exchange.data[:_BYTES_SHOWN] + f"... ({size} bytes)".encode())


def _counter(section: CounterSection, channel: ChannelSection, links: Links) -> str:
    reading = offset_reading(channel, 0, Scanner(section, links).interval_ns(channel))
    return f"UTC(lab) - {channel.clock} = {reading.value:.3f} ns" + _doubt(section, links)


def _log(section: CounterSection, _: Links) -> str:
    if not (files := matching(section.path or Path())):
        raise InputError(f"{section.path}: no such file")
    path = files[-1][0]
    try:
        lines, logged = read_tail(path, section.log_form)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    found = [each for index, each in readings_in(section, logged) if index == len(lines) - 1]
    if problems := [each for each in found or ["it holds no reading"] if isinstance(each, str)]:
        raise InputError(f"{path}: the last line is {''.join(lines[-1:])!r}: {problems[0]}")
    return "; ".join(
        f"UTC(lab) - {each.key.source} = {each.value:.3f} ns at {iso_text(each.time_ns)}"
        for each in found
        if not isinstance(each, str)
    )


def _sensor(section: SensorSection, links: Links) -> str:
    with links.of(section).use() as sensor:
        room = sensor.read()
    return f"{room.temperature_c:.2f} °C, {room.relative_humidity_percent:.1f} %RH"


def _health(section: HealthSection, links: Links) -> str:
    with links.of(section).use() as clock:
        health = clock.health()
    values = ", ".join(f"{name} {value:g}" for name, value in health.values.items())
    if health.alarm:
        raise InstrumentError(f"{health.alarm}. It reports {values}" if values else health.alarm)
    return values + _doubt(section, links)


def _receiver(section: ReceiverSection, links: Links) -> str:
    with links.at(section.line, _LISTEN_S, lambda channel: channel).use() as channel:
        count = len(list(channel.lines(_LISTEN_S)))
    return (
        f"the port opens; {count} lines in {_LISTEN_S:g} s, and tracks come only every 16 minutes"
    )


def _actuator(section: ActuatorSection, links: Links) -> str:
    with links.of(section).use() as device:
        setting, fault = device.frequency_offset(), device.fault()
    if fault:
        raise InstrumentError(fault)
    return f"it is at {rate_text(section.device.rate(setting))}" + _doubt(section, links)


def _doubt(section: InstrumentSection, links: Links) -> str:
    doubt = links.of(section).notes.doubt
    return f"; but {doubt}" if doubt else ""


def _download(config: Config, section: ReceiverSection | TableSection, _: Links) -> str:
    urls = list(downloads.urls_of(config, section, day_of(time.time_ns())))
    for url in urls[::-1][:_ADDRESSES_TRIED]:
        if (content := downloads.fetch(url)) is not None:
            return f"{url} gives {len(content)} bytes"
    raise InputError(f"{urls[-1]}: no such file, nor an earlier one")
