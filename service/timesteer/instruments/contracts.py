"""What the daemon asks of each kind of instrument, and how a driver describes itself.

Every method raises InstrumentError when it cannot do its work. The port is then closed, and the
driver is made anew for the next attempt.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal, Protocol, TypeAlias

from timesteer.instruments.channel import ONLY_A_NUMBER
from timesteer.instruments.transport import InstrumentError

Kind: TypeAlias = Literal["counter", "multiplexer", "sensor", "actuator", "health"]
_LONGEST_INTERVAL_S, _SENTINEL = Decimal("1.5"), Decimal("9E37")


@dataclass(frozen=True)
class RoomReading:
    temperature_c: float
    relative_humidity_percent: float

    def __post_init__(self) -> None:
        celsius, percent = self.temperature_c, self.relative_humidity_percent
        if not (-60 <= celsius <= 100 and 0 <= percent <= 105):
            raise InstrumentError(f"{celsius:g} C at {percent:g} %RH is no reading of a room")


@dataclass(frozen=True)
class Health:
    values: Mapping[str, float]  # those named as a stored quantity are stored
    alarm: str | None


@dataclass(frozen=True)
class Steering:
    """An actuator's smallest step and largest setting, in fractional frequency."""

    resolution: float
    largest: float
    steers_clock: bool = False  # it changes the clock itself, whose free output is then gone


@dataclass(frozen=True)
class Driver:
    kind: Kind
    make: Callable[..., Any]  # takes a Channel, and its `keys` by name
    keys: tuple[str, ...] = ()
    required: tuple[str, ...] = ()  # those of its keys that have no default
    baud: int = 9600
    framing: str = "8N1"
    timeout_s: float = 3.0
    steering: Steering | None = None  # of an actuator
    local_port: int | None = None  # from which it must be asked over UDP


class Counter(Protocol):
    def interval_ns(self) -> float:
        """A new measurement, from the pulse on input A to that on input B."""


class Multiplexer(Protocol):
    def select(self, name: str, /) -> None: ...


class Sensor(Protocol):
    def read(self) -> RoomReading: ...


class Monitor(Protocol):
    def health(self) -> Health: ...


class Actuator(Protocol):
    """Settings are absolute, in fractional frequency and the device's own sign."""

    def frequency_offset(self) -> float: ...

    def set_frequency_offset(self, offset: float, /) -> float:
        """Returns what the device reports afterwards."""

    def command_for(self, offset: float, /) -> str: ...

    def fault(self) -> str | None: ...


def folded_ns(seconds: str | Decimal) -> float:
    """An interval between two 1 PPS signals, to within half a second of zero."""
    if isinstance(seconds, str) and not ONLY_A_NUMBER.match(seconds):
        raise InstrumentError(f"{seconds!r} is not a number")
    value = Decimal(seconds)
    if abs(value) >= _SENTINEL:
        raise InstrumentError("the counter has no reading: a pulse is missing")
    if abs(value) > _LONGEST_INTERVAL_S:
        raise InstrumentError(f"{seconds} is no interval between two 1 PPS signals")
    return float((value - round(value)).scaleb(9))


def within_range(offset: float, largest: float) -> float:
    if not abs(offset) <= largest:
        raise InstrumentError(f"{offset} is outside the device's range of {largest:g}")
    return offset
