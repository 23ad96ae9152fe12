"""The laboratory, its clocks and their ensemble."""

from pydantic import Field

from timesteer.config.sections.base import Name, Section
from timesteer.config.sections.instruments import HealthSection
from timesteer.metrology.ensemble.clock_model import CLOCK_NOISE, LARGEST_LEVELS, ClockNoise
from timesteer.steering.settings import ClockType

LETTERS_PATTERN = r"^[A-Za-z]{2}$"


class LabSection(Section):
    code: Name
    master: Name
    bipm_code: int | None = Field(None, ge=0, le=99_999)
    bipm_letters: str | None = Field(None, pattern=LETTERS_PATTERN)


class ClockSection(Section):
    type: ClockType
    sensor: Name | None = None
    bipm_code: int | None = Field(None, ge=0, le=9_999_999)
    health: HealthSection | None = None
    in_ensemble: bool = True
    q1: float | None = Field(None, gt=0, le=LARGEST_LEVELS[0])
    q2: float | None = Field(None, gt=0, le=LARGEST_LEVELS[1])
    q3: float | None = Field(None, gt=0, le=LARGEST_LEVELS[2])

    @property
    def noise(self) -> ClockNoise:
        usual = CLOCK_NOISE[self.type]
        q1 = self.q1 or usual.q1
        in_proportion = min(usual.q2 * (q1 / usual.q1), LARGEST_LEVELS[1])
        return ClockNoise(q1, self.q2 or in_proportion, self.q3 or usual.q3)


class EnsembleSection(Section):
    reading_noise_ns: float = Field(0.1, ge=0.001, le=1000)
