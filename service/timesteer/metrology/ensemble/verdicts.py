"""What was found wrong with the clocks, one matter at a time and in words."""

from collections.abc import Iterable
from typing import NamedTuple

from timesteer.metrology.ensemble.faults import Fault
from timesteer.metrology.ensemble.results import Epoch


class Verdict(NamedTuple):
    clock: str
    fault: Fault
    mjd: float  # when it happened
    found_mjd: float
    size: float  # positive where the clock jumped ahead, or sped up
    unit: str

    @property
    def size_text(self) -> str:
        digits = 1 if abs(self.size) >= 1 else 3
        return f"{self.size:{'' if self.fault == 'noisier' else '+'}.{digits}f} {self.unit}"


def verdicts_of(epochs: Iterable[Epoch]) -> list[Verdict]:
    """A rate step that came with a time step gives one of each."""
    found = []
    for epoch in epochs:
        for clock, member in epoch.members.items():
            if member.fault_mjd is None:
                continue
            sizes: list[tuple[Fault, float | None, str]] = [
                ("outlier" if member.fault == "outlier" else "time step", member.step_ns, "ns"),
                ("rate step", member.rate_step_ns_per_day, "ns/day"),
                ("noisier", member.noise_factor, "times"),
            ]
            found += [
                Verdict(clock, fault, member.fault_mjd, epoch.mjd, size, unit)
                for fault, size, unit in sizes
                if size is not None
            ]
    return found


def misfit_text(clock: str, type_ratio: float) -> str:
    way = (
        f"{type_ratio:.0f} times noisier"
        if type_ratio > 1
        else f"{1 / type_ratio:.0f} times quieter"
    )
    return f"{clock} is {way} than its type"
