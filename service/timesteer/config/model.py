"""The configuration as a whole, and what follows from several of its sections together."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PrivateAttr

from timesteer.config.sections.base import Name, Section
from timesteer.config.sections.instruments import (
    DRIVERS_KEYS,
    ActuatorSection,
    CounterSection,
    SensorSection,
)
from timesteer.config.sections.laboratory import ClockSection, EnsembleSection, LabSection
from timesteer.config.sections.notices import NoticesSection
from timesteer.config.sections.references import (
    FrequencyStandardSection,
    LinkSection,
    PublicationSection,
    ReceiverSection,
    ReferenceSection,
    TableSection,
    TimeSection,
    TimeTransferSection,
)
from timesteer.config.sections.service import DatabaseSection, HttpSection, VirtualTimeSection
from timesteer.config.sections.steering import AutomaticSection, LimitsSection, SteeringSection
from timesteer.formats.gnss.cggtts_writing import Labels
from timesteer.metrology.ensemble.clock_model import ClockNoise
from timesteer.steering.settings import CLOCK_DEFAULTS, ClockDefaults, Settings
from timesteer.units import as_ns_per_day


class Config(Section):
    lab: LabSection
    clocks: dict[Name, ClockSection]
    counters: dict[Name, CounterSection] = {}
    sensors: dict[Name, SensorSection] = {}
    receivers: dict[Name, ReceiverSection] = {}
    references: dict[Name, Annotated[ReferenceSection, Field(discriminator="kind")]] = {}
    links: dict[Name, LinkSection] = {}
    actuator: ActuatorSection | None = None
    ensemble: EnsembleSection = EnsembleSection()
    steering: SteeringSection = SteeringSection()
    limits: LimitsSection = LimitsSection()
    automatic: AutomaticSection = AutomaticSection()
    database: DatabaseSection = Field({}, validate_default=True)
    http: HttpSection = HttpSection()
    notices: NoticesSection = NoticesSection()
    virtual_time: VirtualTimeSection | None = None
    _path: Path | None = PrivateAttr(None)

    def model_post_init(self, context: Any, /) -> None:
        self._path = (context or {}).get("path")

    @property
    def path(self) -> Path | None:
        """Of the file that it was read from."""
        return self._path

    @property
    def flattened(self) -> dict[str, Any]:
        """By dotted key, all that the audit trail follows."""
        return _flat(self.model_dump(mode="json", exclude={"virtual_time"}))

    @property
    def given(self) -> dict[str, Any]:
        """Of `flattened`, what the file sets to something other than its default."""
        return _flat(self.model_dump(mode="json", exclude_unset=True, exclude_defaults=True))

    @property
    def observes(self) -> bool:
        """Then the actuator is neither asked nor set, and nothing holds steering."""
        return self.steering.mode == "observe"

    @property
    def clock_is_steered(self) -> bool:
        """Then UTC(lab) is the master's own output, and the free master exists only on paper."""
        return self.actuator is not None and self.actuator.steering.steers_clock

    @property
    def master_is_unmeasured(self) -> bool:
        """Then UTC(lab) is taken to be the master's own output, and can only be observed."""
        return not (self.clock_is_steered or self.counter_of(self.lab.master))

    def is_steered(self, clock: str) -> bool:
        return self.clock_is_steered and clock == self.lab.master

    @property
    def actuator_setup(self) -> dict[str, Any]:
        """What a commissioning vouches for. With any of it changed, it counts no more."""
        keys = {"driver", "sign", "options", *DRIVERS_KEYS} - {"time_sign"}
        master = self.lab.master
        signs = [
            c.sign for each in self.counters.values() for c in each.channels if c.clock == master
        ]
        given = (
            self.actuator.model_dump(mode="json", include=keys, exclude_defaults=True)
            if self.actuator
            else {}
        )
        return given | {"master": master, "channel_signs": signs}

    @property
    def time_references(self) -> dict[str, TimeSection]:
        """Those that give UTC - UTC(lab)."""
        every = self.references.items()
        return {n: each for n, each in every if not isinstance(each, FrequencyStandardSection)}

    @property
    def standards(self) -> dict[str, FrequencyStandardSection]:
        every = self.references.items()
        return {n: each for n, each in every if isinstance(each, FrequencyStandardSection)}

    @property
    def overdue_days(self) -> dict[str, float]:
        """For each reference and link, how old its newest value may be."""
        own = {name: section.overdue_days for name, section in self.references.items()}
        return own | dict.fromkeys(self.links, LinkSection.overdue_days)

    @property
    def table_sources(self) -> dict[str, TableSection]:
        """The references and links whose values come in files."""
        own = {n: each for n, each in self.references.items() if isinstance(each, TableSection)}
        return {**own, **self.links}

    @property
    def publications(self) -> dict[str, PublicationSection]:
        """Of those, the ones that the BIPM publishes."""
        return {
            name: each
            for name, each in self.table_sources.items()
            if isinstance(each, PublicationSection) and not isinstance(each, TimeTransferSection)
        }

    @property
    def file_sources(self) -> dict[str, ReceiverSection | TableSection]:
        return {**self.receivers, **self.table_sources}

    @property
    def downloads(self) -> dict[str, ReceiverSection | TableSection]:
        return {name: section for name, section in self.file_sources.items() if section.url}

    @property
    def measured_clocks(self) -> list[str]:
        """A channel may measure a receiver's pulse instead."""
        names = (channel.clock for each in self.counters.values() for channel in each.channels)
        return [name for name in names if name not in self.receivers]

    @property
    def offset_sources(self) -> list[str]:
        """All that UTC(lab) is compared with: the clocks, and receivers whose pulse is measured."""
        return [*self.clocks, *filter(self.counter_of, self.receivers)]

    def counter_of(self, clock: str) -> str | None:
        counters = self.counters.items()
        return next((n for n, each in counters for c in each.channels if c.clock == clock), None)

    def labels_of(self, receiver: str) -> Labels:
        """Of one that has a driver."""
        section = self.receivers[receiver]
        model = f"{section.driver} {receiver}"
        return Labels(self.lab.code, model, section.calibration_id, section.file_code)

    def output_folder_of(self, receiver: str) -> Path:
        usual = self.database.path.parent / "cggtts" / receiver
        return self.receivers[receiver].output_folder or usual

    def orbits_of(self, receiver: str) -> Path:
        path = self.database.path
        return path.with_name(f"{path.name}.orbits") / f"{receiver}.json"

    @property
    def data_sources(self) -> list[str]:
        """All that have stored values, which can be exported or excluded."""
        return [*self.clocks, *self.sensors, *self.references, *self.links]

    @property
    def ensemble_clocks(self) -> dict[str, ClockNoise]:
        return {name: clock.noise for name, clock in self.clocks.items() if clock.in_ensemble}

    @property
    def secrets(self) -> dict[str, str]:
        """Where each is kept, by its key."""
        email = self.notices.email
        pointers = {
            "database.password": self.database.password,
            "notices.webhook": self.notices.webhook,
            "notices.email.password": email.password if email else None,
        }
        return {key: pointer for key, pointer in pointers.items() if pointer}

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
        unreviewed = self.automatic.max_change_ns_per_day or defaults.automatic_change_ns_per_day
        return Settings(
            limits=replace(defaults.limits, **self.limits.model_dump(exclude_none=True)),
            white_fm_ns=defaults.white_fm_ns,
            bound_ns=self.steering.bound_ns,
            dead_band_ns_per_day=defaults.dead_band_ns_per_day if dead_band is None else dead_band,
            pull_days=self.steering.pull_days,
            interval_days=self.steering.interval_days,
            interval_hours=self.steering.interval_hours,
            automatic_change_ns_per_day=unreviewed if self.steering.interval_hours else None,
            response=self.steering.response,
            seasonal=self.steering.seasonal,
            resolution_ns_per_day=as_ns_per_day(self.actuator.steering.resolution)
            if self.actuator
            else 0.0,
        )

    @property
    def automatic_change_ns_per_day(self) -> float:
        default = self.clock_defaults.automatic_change_ns_per_day
        limit = self.settings.limits.max_change_ns_per_day
        return self.automatic.max_change_ns_per_day or min(default, limit)


def _flat(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        inner = isinstance(value, dict)
        flat |= _flat(value, f"{prefix}{key}.") if inner else {prefix + key: value}
    return flat
