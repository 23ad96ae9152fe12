"""The configuration: every key, with its unit, range and default."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, TypeAlias

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo

from timesteer.formats.conventions import DateOrder, Unit
from timesteer.instruments import hrog
from timesteer.instruments.sr620 import Timebase
from timesteer.instruments.transport import Port
from timesteer.metrology.ensemble.clock_model import CLOCK_NOISE, LARGEST_LEVELS, ClockNoise
from timesteer.steering.control import LONGEST_PULL_DAYS
from timesteer.steering.lifecycle import Mode
from timesteer.steering.settings import CLOCK_DEFAULTS, ClockDefaults, ClockType, Settings
from timesteer.units import as_ns_per_day


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    if "\0" in str(path):
        raise ValueError("a path cannot hold a NUL character")
    return Path((info.context or {}).get("folder", "."), path)


def _sign(value: int) -> int:
    if value not in (1, -1):
        raise ValueError("must be 1 or -1")
    return value


NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_-]{0,31}$"
FRAMING_PATTERN = r"^[78][NEO][12]$"
Name: TypeAlias = Annotated[str, Field(pattern=NAME_PATTERN)]
Framing: TypeAlias = Annotated[str, Field(pattern=FRAMING_PATTERN)]
Location: TypeAlias = Annotated[Path, Field(strict=False), AfterValidator(_beside_the_file)]
Positive: TypeAlias = Annotated[float, Field(gt=0)]
Sign: TypeAlias = Annotated[int, AfterValidator(_sign)]
Baud: TypeAlias = Annotated[int, Field(ge=300, le=921_600)]
Interval: TypeAlias = Annotated[float, Field(ge=1, le=21_600)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class LabSection(Section):
    code: Name
    master: Name


class ClockSection(Section):
    type: ClockType
    sensor: Name | None = None
    in_ensemble: bool = True
    q1: float | None = Field(None, gt=0, le=LARGEST_LEVELS[0])
    q2: float | None = Field(None, gt=0, le=LARGEST_LEVELS[1])
    q3: float | None = Field(None, gt=0, le=LARGEST_LEVELS[2])

    @property
    def noise(self) -> ClockNoise:
        usual = CLOCK_NOISE[self.type]
        return ClockNoise(self.q1 or usual.q1, self.q2 or usual.q2, self.q3 or usual.q3)


class EnsembleSection(Section):
    reading_noise_ns: float = Field(0.1, ge=0.001, le=1000)


class SerialSection(Section):
    port: Location
    baud: Baud = 9600
    framing: Framing = "8N1"
    timeout_s: float = Field(3.0, ge=0.05, le=10)

    @property
    def line(self) -> Port:
        return Port(str(self.port), self.baud, self.framing)


class ChannelSection(Section):
    clock: Name
    sign: Sign = 1
    cable_delay_ns: float = Field(0.0, ge=-1e6, le=1e6)


class CounterSection(SerialSection):
    driver: Literal["sr620"]
    channels: list[ChannelSection]
    framing: Framing = "8N2"
    interval_s: Interval = 10.0
    timebase: Timebase = "10MHz"
    trigger_level_v: float = Field(1.0, ge=-5, le=5)


class SensorSection(SerialSection):
    driver: Literal["vaisala"]
    baud: Baud = 4800
    framing: Framing = "7E1"
    interval_s: Interval = 60.0
    address: int | None = Field(None, ge=0, le=255)


class ReceiverSection(Section):
    port: Location | None = None
    baud: Baud = 9600
    framing: Framing = "8N1"
    folder: Location | None = None
    silence_hours: float = Field(2.0, gt=0, le=8760)


class CircularTSection(Section):
    kind: Literal["circular-t"]
    folder: Location
    unit: Unit | None = None
    date_order: DateOrder | None = None


class CommonViewSection(Section):
    kind: Literal["common-view"]
    local: Name
    remote: Name | None = None
    system: Literal["G", "R", "E", "C", "J"] = "G"
    signal: str | None = Field(None, min_length=2, max_length=3)
    calibration_ns: float = 0.0


ReferenceSection: TypeAlias = CircularTSection | CommonViewSection


class ActuatorSection(SerialSection):
    driver: Literal["hrog"]
    sign: Sign
    time_sign: Sign = 1
    read_back_tolerance_ns_per_day: float = Field(0.001, gt=0, le=1)
    counter_wander_ns: float = Field(0.2, gt=0, le=100)
    confirm_hours: float = Field(12.0, ge=0.1, le=168)


class SteeringSection(Section):
    mode: Mode = "review"
    bound_ns: Positive = 100.0
    interval_days: int = Field(Settings.interval_days, ge=1, le=60)
    pull_days: int = Field(Settings.pull_days, ge=1, le=LONGEST_PULL_DAYS)
    dead_band_ns_per_day: float | None = Field(None, ge=0)
    proposal_hour_utc: int = Field(6, ge=0, le=23)
    expiry_hours: float = Field(48.0, ge=1, le=336)


class LimitsSection(Section):
    max_rate_ns_per_day: float | None = Field(None, gt=0, le=1e6)
    max_change_ns_per_day: Positive | None = None
    max_cumulative_ns_per_day: Positive | None = None
    min_spacing_hours: float | None = Field(None, ge=0, le=1440)
    max_reference_age_days: Positive | None = None
    max_disagreement_ns: Positive | None = None
    max_reading_age_hours: float | None = Field(None, gt=0, le=48)


class AutomaticSection(Section):
    max_change_ns_per_day: Positive | None = None
    veto_hours: float = Field(2.0, ge=0, le=23)


class DatabaseSection(Section):
    path: Location = Field(Path("timesteer.db"), validate_default=True)


class HttpSection(Section):
    host: str = Field("127.0.0.1", min_length=1)
    port: int = Field(9787, ge=0, le=65_535)


class VirtualTimeSection(Section):
    """Written by the demo, so that commands beside it share its quickened time. Not public."""

    host_ns: int
    virtual_ns: int
    speed: Positive


class Config(Section):
    lab: LabSection
    clocks: dict[Name, ClockSection]
    counters: dict[Name, CounterSection]
    sensors: dict[Name, SensorSection] = {}
    receivers: dict[Name, ReceiverSection] = {}
    references: dict[Name, Annotated[ReferenceSection, Field(discriminator="kind")]] = {}
    actuator: ActuatorSection | None = None
    ensemble: EnsembleSection = EnsembleSection()
    steering: SteeringSection = SteeringSection()
    limits: LimitsSection = LimitsSection()
    automatic: AutomaticSection = AutomaticSection()
    database: DatabaseSection = Field({}, validate_default=True)
    http: HttpSection = HttpSection()
    virtual_time: VirtualTimeSection | None = None

    @property
    def ensemble_clocks(self) -> dict[str, ClockNoise]:
        return {name: clock.noise for name, clock in self.clocks.items() if clock.in_ensemble}

    def sensor_of(self, clock: str) -> str | None:
        only = next(iter(self.sensors)) if len(self.sensors) == 1 else None
        return self.clocks[clock].sensor or only

    @property
    def clock_defaults(self) -> ClockDefaults:
        return CLOCK_DEFAULTS[self.clocks[self.lab.master].type]

    @property
    def settings(self) -> Settings:
        """What steering uses: the keys that are given, and else the defaults of the master."""
        defaults, dead_band = self.clock_defaults, self.steering.dead_band_ns_per_day
        return Settings(
            limits=replace(defaults.limits, **self.limits.model_dump(exclude_none=True)),
            white_fm_ns=defaults.white_fm_ns,
            bound_ns=self.steering.bound_ns,
            dead_band_ns_per_day=defaults.dead_band_ns_per_day if dead_band is None else dead_band,
            pull_days=self.steering.pull_days,
            interval_days=self.steering.interval_days,
            resolution_ns_per_day=as_ns_per_day(hrog.RESOLUTION) if self.actuator else 0.0,
        )

    @property
    def automatic_change_ns_per_day(self) -> float:
        default = self.clock_defaults.automatic_change_ns_per_day
        limit = self.settings.limits.max_change_ns_per_day
        return self.automatic.max_change_ns_per_day or min(default, limit)
