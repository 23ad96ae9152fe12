"""Counters, multiplexers, sensors, the actuator, and a clock's own report."""

import re
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, TypeAlias

from pydantic import AfterValidator, Field, field_validator

from timesteer.config.sections.base import (
    Address,
    Baud,
    Framing,
    Interval,
    Location,
    Name,
    Positive,
    Section,
    Sign,
    Zone,
)
from timesteer.formats.conventions import DateOrder, Hints, Unit
from timesteer.formats.counter_log import LogForm
from timesteer.instruments import Channel, Driver, Steering
from timesteer.instruments.contracts import Kind
from timesteer.instruments.drivers import DAEMONS_KEYS, MODBUS_TCP, find_driver
from timesteer.instruments.timebase import Timebase
from timesteer.instruments.transport import Port
from timesteer.instruments.vaisala_modbus import USUAL_ADDRESS
from timesteer.steering.actuation.state import Device


def _with_one_group(pattern: str) -> str:
    try:
        groups = re.compile(pattern, re.ASCII).groups
    except (re.error, ValueError) as error:
        raise ValueError(f"is not a regular expression: {error}") from error
    if groups != 1:
        raise ValueError("needs one group in brackets, around the number")
    return pattern


WANDER_NS = 0.2
COMMAND_PATTERN, INPUT_PATTERN = r"^[ -~]{1,200}$", r"^[A-Za-z0-9][A-Za-z0-9,._-]{0,31}$"
Command: TypeAlias = Annotated[str, Field(pattern=COMMAND_PATTERN)]
Pattern: TypeAlias = Annotated[str, AfterValidator(_with_one_group)]


class InstrumentSection(Section):
    kind: ClassVar[Kind]
    driver: str
    port: Address | None = None
    gpib_address: int | None = Field(None, ge=0, le=30)
    baud: Baud | None = None
    framing: Framing | None = None
    timeout_s: float | None = Field(None, ge=0.05, le=60)
    options: dict[str, Any] = {}  # for another package's driver

    @field_validator("driver")
    @classmethod
    def _known(cls, name: str) -> str:
        find_driver(cls.kind, name)
        return name

    @property
    def spec(self) -> Driver:
        return find_driver(self.kind, self.driver)

    @property
    def line(self) -> Port:
        baud, framing = self.baud or self.spec.baud, self.framing or self.spec.framing
        return Port(self.port or "", baud, framing, self.gpib_address, self.spec.local_port)

    def make(self, channel: Channel) -> Any:
        own = [key for key in self.spec.keys if key in type(self).model_fields]
        settings = {key: getattr(self, key) for key in own if key not in DAEMONS_KEYS}
        return self.spec.make(channel, **settings | self.options)


class DescribedSection(InstrumentSection):
    setup: list[Command] = []
    terminator: Literal["\r", "\n", "\r\n"] = "\n"


class ChannelSection(Section):
    clock: Name
    sign: Sign = 1
    cable_delay_ns: float = Field(0.0, ge=-1e6, le=1e6)
    input: Annotated[str, Field(pattern=INPUT_PATTERN)] | None = None
    column: int | None = Field(None, ge=1, le=1000)


class MultiplexerSection(DescribedSection):
    kind = "multiplexer"
    settle_s: float = Field(0.5, ge=0, le=60)
    command: Command | None = None


class CounterSection(DescribedSection):
    kind = "counter"
    channels: list[ChannelSection]
    multiplexer: MultiplexerSection | None = None
    interval_s: Interval = 10.0
    timebase: Timebase = "10MHz"
    trigger_level_v: float = Field(1.0, ge=-5, le=5)
    query: Command | None = None
    pattern: Pattern | None = None
    unit: Unit | None = None
    path: Location | None = None
    date_order: DateOrder | None = None
    zone: Zone | None = None

    @property
    def log_form(self) -> LogForm:
        channels = [(each.clock, each.column) for each in self.channels]
        return LogForm(Hints(self.unit, self.date_order, self.zone), channels)


class SensorSection(InstrumentSection):
    kind = "sensor"
    interval_s: Interval = 60.0
    address: int | None = Field(None, ge=0, le=255)
    probe: int = Field(1, ge=1, le=2)

    @property
    def line(self) -> Port:
        unit = USUAL_ADDRESS if self.address is None else self.address
        return replace(super().line, unit=unit if self.driver == MODBUS_TCP else None)


class HealthSection(InstrumentSection):
    kind = "health"
    interval_s: Interval = 600.0


class ActuatorSection(DescribedSection):
    kind = "actuator"
    sign: Sign
    read_back_tolerance_ns_per_day: float = Field(0.001, gt=0, le=1)
    counter_wander_ns: float = Field(WANDER_NS, gt=0, le=100)
    confirm_hours: float = Field(12.0, ge=0.1, le=168)
    time_sign: Sign = 1
    carrier_hz: Positive = 10e6
    command: Command | None = None
    query: Command | None = None
    pattern: Pattern | None = None
    scale: Positive = 1.0
    resolution: float | None = Field(None, ge=1e-21, le=1e-10)
    largest: float | None = Field(None, gt=0, le=1e-3)
    steers: Literal["output", "clock"] = "output"

    @property
    def steering(self) -> Steering:
        usual = self.spec.steering or Steering(1e-18, 1e-6)
        steers_clock = usual.steers_clock or self.steers == "clock"
        return Steering(
            self.resolution or usual.resolution, self.largest or usual.largest, steers_clock
        )

    @property
    def device(self) -> Device:
        tolerance = self.read_back_tolerance_ns_per_day
        return Device(self.sign, self.steering.resolution, tolerance, by_hand=not self.port)


# Keys that only some drivers have
DRIVERS_KEYS = frozenset(
    {"setup", "terminator", "command", "query", "pattern", "unit", "path", "timebase"}
    | {"date_order", "zone"}
    | {"trigger_level_v", "address", "probe", "carrier_hz", "scale", "largest", *DAEMONS_KEYS}
)
