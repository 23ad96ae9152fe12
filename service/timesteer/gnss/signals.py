"""The codes that a receiver measures, and the signals that tracks are made of."""

from typing import Literal, NamedTuple, TypeAlias

Code: TypeAlias = Literal["C1", "P1", "C2", "P2", "E1", "E5a"]  # as a CGGTTS header names them
SignalName: TypeAlias = Literal["L1C", "L3P", "L3C", "L3E"]
SYSTEM_NAMES = {"G": "GPS", "E": "GAL"}


class Signal(NamedTuple):
    name: SignalName
    system: str
    codes: tuple[Code, ...]
    gamma: float = 0.0  # the squared ratio of its two frequencies

    @property
    def is_dual(self) -> bool:
        return len(self.codes) == 2


_L2, _E5A = (154 / 120) ** 2, (154 / 115) ** 2
SIGNALS: dict[SignalName, Signal] = {
    "L3P": Signal("L3P", "G", ("P1", "P2"), _L2),
    "L3E": Signal("L3E", "E", ("E1", "E5a"), _E5A),
    # Not a name of the standard. Each satellite's civil codes lie a few ns from its P codes, to
    # which its clock refers, so these tracks must not pass for L3P.
    "L3C": Signal("L3C", "G", ("C1", "C2"), _L2),
    "L1C": Signal("L1C", "G", ("C1",)),
}
L3P_WITHOUT_P1 = Signal("L3P", "G", ("C1", "P2"), _L2)
