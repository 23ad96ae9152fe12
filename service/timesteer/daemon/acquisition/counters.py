"""Counters, each of one clock or, through a multiplexer, of many."""

import math
import statistics
from collections import deque
from itertools import pairwise
from typing import NamedTuple

from timesteer.config.sections.instruments import ChannelSection, CounterSection
from timesteer.daemon.acquisition.reader import Reader, Surroundings
from timesteer.daemon.link import Links
from timesteer.instruments import Channel, InstrumentError
from timesteer.instruments.contracts import Counter, Multiplexer
from timesteer.store.readings import Quantity, Reading, SeriesKey
from timesteer.units import NS_PER_SECOND

_SCANS_REMEMBERED, _FEWEST_SLOPES = 8, 3


def offset_reading(channel: ChannelSection, time_ns: int, interval_ns: float) -> Reading:
    offset_ns = channel.sign * (interval_ns - channel.cable_delay_ns)
    return Reading(SeriesKey(channel.clock, Quantity.OFFSET), time_ns, offset_ns, interval_ns)


class _Rack(NamedTuple):
    channel: Channel
    counter: Counter
    multiplexer: Multiplexer | None  # if it is on the counter's own port


class Scanner:
    """A counter, with its multiplexer if it has one."""

    def __init__(self, section: CounterSection, links: Links) -> None:
        self._section, switch = section, section.multiplexer
        self._link = links.of(section, self._rack)
        self._switch = links.of(switch) if switch and switch.port else None

    def _rack(self, channel: Channel) -> _Rack:
        counter, switch = self._section.make(channel), self._section.multiplexer
        shared = (
            switch
            and not switch.port
            and switch.make(Channel(channel.transport, channel.timeout_s))
        )
        return _Rack(channel, counter, shared or None)

    def interval_ns(self, channel: ChannelSection) -> float:
        if self._switch:
            with self._switch.use() as multiplexer:
                multiplexer.select(channel.input)
        with self._link.use() as rack:
            if rack.multiplexer:
                rack.multiplexer.select(channel.input or "")
            if switch := self._section.multiplexer:
                rack.channel.pause(switch.settle_s)
                rack.counter.interval_ns()  # it may have begun before the switch
            interval_ns: float = rack.counter.interval_ns()
        if not (math.isfinite(interval_ns) and abs(interval_ns) <= NS_PER_SECOND):
            raise InstrumentError(f"{interval_ns} ns is no interval between two 1 PPS signals")
        return interval_ns


class CounterReader(Reader):
    """A scan's readings are carried to the instant of its first, which is the master's.

    Each goes by the median rate of its clock's last scans, which an outlier or a step does not
    move. Until that is known, a reading keeps its own instant. So does that of a receiver's pulse,
    whose sawtooth belongs to one second.
    """

    kind = "counter"

    def __init__(self, name: str, section: CounterSection, around: Surroundings) -> None:
        super().__init__(name, section.interval_s, around)
        master = around.context.config.lab.master
        self._channels = sorted(section.channels, key=lambda channel: channel.clock != master)
        self._scanner = Scanner(section, around.links)
        self._recent = {c.clock: deque[Reading](maxlen=_SCANS_REMEMBERED) for c in self._channels}

    def _read(self) -> None:
        epoch_ns, problems = None, []
        for channel in self._channels:
            try:
                interval_ns = self._scanner.interval_ns(channel)
            except InstrumentError as error:
                problems.append(f"{channel.clock}: " * (len(self._channels) > 1) + str(error))
                continue
            reading = offset_reading(channel, self._context.time.now_ns(), interval_ns)
            epoch_ns = epoch_ns or reading.time_ns
            self._inbox.add_reading(self._carried(reading, epoch_ns))
        if epoch_ns is None:
            raise InstrumentError(problems[0])
        if problems:  # one clock without a pulse must not slow the others' scans
            self._failed("; ".join(problems))
        else:
            self._succeeded()

    def _carried(self, reading: Reading, epoch_ns: int) -> Reading:
        recent = self._recent[reading.key.source]
        recent.append(reading)
        if reading.time_ns == epoch_ns or reading.key.source in self._context.config.receivers:
            return reading
        slopes = [
            (after.value - before.value) / (after.time_ns - before.time_ns)
            for before, after in pairwise(recent)
            if after.time_ns > before.time_ns
        ]
        if len(slopes) < _FEWEST_SLOPES:
            return reading
        value = reading.value + statistics.median(slopes) * (epoch_ns - reading.time_ns)
        return reading._replace(time_ns=epoch_ns, value=value)
