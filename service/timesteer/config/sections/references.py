"""Receivers, and the sources of UTC."""

from abc import abstractmethod
from typing import Annotated, ClassVar, Literal, TypeAlias

from pydantic import AfterValidator, Field

from timesteer.config.sections.base import Address, Baud, Framing, Location, Name, Section, Zone
from timesteer.formats import names
from timesteer.formats.addresses import checked_url
from timesteer.formats.conventions import DateOrder, Hints, Unit
from timesteer.formats.gnss.cggtts_writing import (
    FILE_CODE_PATTERN,
    LARGEST_DELAY_NS,
    TEXT_PATTERN,
)
from timesteer.gnss.earth import checked_position
from timesteer.gnss.signals import Code, SignalName
from timesteer.gnss.tracking import Station
from timesteer.instruments.receivers import RECEIVERS, ReceiverName
from timesteer.instruments.transport import Port
from timesteer.metrology.common_view import Filters, Selection

Signal: TypeAlias = Annotated[str, Field(min_length=2, max_length=3)]
Delay: TypeAlias = Annotated[float, Field(ge=-LARGEST_DELAY_NS, le=LARGEST_DELAY_NS)]


def _on_the_ground(values: list[float]) -> list[float]:
    return list(checked_position(values))


class DownloadSection(Section):
    """Nothing is ever fetched without a `url`."""

    url: Annotated[str, AfterValidator(checked_url)] | None = None
    download_hours: float = Field(6.0, ge=0.1, le=744)
    download_days: int = Field(70, ge=1, le=3660)


class ReceiverSection(DownloadSection):
    port: Address | None = None
    baud: Baud = 9600
    framing: Framing = "8N1"
    folder: Location | None = None
    subfolders: bool = False
    silence_hours: float = Field(2.0, gt=0, le=8760)
    download_hours: float = Field(1.0, ge=0.1, le=744)
    download_days: int = Field(7, ge=1, le=3660)
    # For a receiver whose tracks are made here, of its raw observations
    driver: ReceiverName | None = None
    position_m: Annotated[list[float], AfterValidator(_on_the_ground)] | None = None
    signals: list[SignalName] = Field(["L1C"], min_length=1)
    internal_delay_ns: dict[Code, Delay] = {}
    cable_delay_ns: Delay = 0.0
    reference_delay_ns: Delay = 0.0
    calibration_id: Annotated[str, Field(pattern=TEXT_PATTERN)] | None = None
    file_code: Annotated[str, Field(pattern=FILE_CODE_PATTERN)] | None = None
    output_folder: Location | None = None

    @property
    def line(self) -> Port:
        usual = self.driver and "baud" not in self.model_fields_set and RECEIVERS[self.driver].baud
        return Port(self.port or "", usual or self.baud, self.framing)

    @property
    def station(self) -> Station | None:
        if self.position_m is None:
            return None
        delays = self.internal_delay_ns, self.cable_delay_ns, self.reference_delay_ns
        return Station(checked_position(self.position_m), *delays)


class TableSection(DownloadSection):
    """A source whose values come in files."""

    folder: Location
    date_order: DateOrder | None = None
    zone: Zone | None = None
    column: str | int | None = None

    @property
    def hints(self) -> Hints:
        columns = () if self.column is None else (str(self.column),)
        return Hints(None, self.date_order, self.zone, columns)


class PublicationSection(TableSection):
    """One whose values are offsets."""

    unit: Unit | None = None

    @property
    def hints(self) -> Hints:
        return super().hints._replace(unit=self.unit)

    @abstractmethod
    def wanted(self, own_lab: str) -> list[str]:
        """The names of the series that it takes from a file, the best first."""


class CircularTSection(PublicationSection):
    kind: Literal["circular-t"]
    overdue_days: ClassVar[float] = 55  # its newest value is at most 46 days old, if all is well

    def wanted(self, own_lab: str) -> list[str]:
        return [names.of_lab(own_lab)]


class RapidUtcSection(PublicationSection):
    kind: Literal["rapid-utc"]
    overdue_days: ClassVar[float] = 14  # else 10

    def wanted(self, own_lab: str) -> list[str]:
        return [names.of_lab(own_lab, rapid=True)]


class MeasuredSection(Section):
    """UTC - UTC(lab) as the laboratory measures it itself."""

    calibration_ns: float = 0.0
    delay_hours: float = Field(1.0, ge=0, le=2160)

    @property
    def overdue_days(self) -> float:
        return max(4, 3 + self.delay_hours / 24)


class TimeTransferSection(PublicationSection, MeasuredSection):
    """Any link that gives UTC - UTC(lab) in files, at any spacing."""

    kind: Literal["time-transfer"]
    download_hours: float = Field(1.0, ge=0.1, le=744)
    download_days: int = Field(7, ge=1, le=3660)

    def wanted(self, own_lab: str) -> list[str]:
        return [names.of_lab(own_lab)]


class FrequencyStandardSection(TableSection):
    """A fountain or an optical clock, which measures one clock's frequency while it runs."""

    kind: Literal["frequency-standard"]
    clock: Name
    overdue_days: float = Field(60.0, ge=1, le=36_600)


class LinkSection(PublicationSection):
    """UTC minus the far end of a common view: a partner's UTC(k), or system time."""

    overdue_days: ClassVar[float] = CircularTSection.overdue_days
    lab: Name | None = None
    system: Literal["G", "R", "E", "C"] | None = None

    def wanted(self, own_lab: str) -> list[str]:
        if self.lab:
            return [names.of_lab(self.lab), names.of_lab(self.lab, rapid=True)]
        return [names.of_system(names.SYSTEMS[self.system or "G"])]


class CommonViewSection(MeasuredSection):
    kind: Literal["common-view"]
    local: Name
    remote: Name | None = None
    link: Name | None = None
    all_in_view: bool = False
    system: Literal["G", "R", "E", "C", "J"] = "G"
    signal: Signal | None = None
    remote_signal: Signal | None = None
    shortest_track_s: int = Field(Filters.shortest_track_s, ge=0, le=780)
    largest_dsg_ns: float = Field(Filters.largest_dsg_ns, gt=0, le=1000)
    elevation_mask_deg: float = Field(Filters.elevation_mask_deg, ge=0, lt=90)

    @property
    def selection(self) -> Selection:
        return Selection(self.system, self.signal, self.remote_signal)

    @property
    def filters(self) -> Filters:
        return Filters(self.shortest_track_s, self.largest_dsg_ns, self.elevation_mask_deg)


TimeSection: TypeAlias = (
    CircularTSection | RapidUtcSection | CommonViewSection | TimeTransferSection
)
ReferenceSection: TypeAlias = TimeSection | FrequencyStandardSection
