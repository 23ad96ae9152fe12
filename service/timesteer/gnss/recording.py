"""What tracks are made from: one epoch for each 30 s, and the orbits."""

from collections.abc import Iterable, Iterator

from timesteer.gnss.messages import Epoch, Ionosphere, LeapSeconds, Message
from timesteer.gnss.orbits import Ephemeris
from timesteer.gnss.schedule import SAMPLE_S, Period, periods_touching
from timesteer.gnss.signals import L3P_WITHOUT_P1, SIGNALS, Signal, SignalName
from timesteer.gnss.times import WEEK_S
from timesteer.units import SECONDS_PER_DAY

_ROUNDING_M = 0.01  # by which two files of one receiver may differ


class ConflictError(ValueError):
    pass


def slot_of(second: int) -> int:
    return (second + SAMPLE_S // 2) // SAMPLE_S * SAMPLE_S


class Recording:
    def __init__(self, messages: Iterable[Message] = ()) -> None:
        self.epochs: dict[int, Epoch] = {}  # the nearest to each slot
        self.orbits: dict[str, set[Ephemeris]] = {}
        self.ionospheres: list[Ionosphere] = []
        self.leap_s: int | None = None
        for message in messages:
            self.add(message)

    def add(self, message: Message) -> None:
        match message:
            case Epoch() if message.is_dated and message.ranges_m:
                self._add_epoch(message)
            case Ephemeris() if message.is_plausible:
                self.orbits.setdefault(message.satellite, set()).add(message)
            case Ionosphere() if not (self.ionospheres and _repeats(message, self.ionospheres[-1])):
                self.ionospheres.append(message)
            case LeapSeconds():
                self.leap_s = message.seconds

    def _add_epoch(self, new: Epoch) -> None:
        slot = slot_of(new.second)
        old = self.epochs.get(slot)
        if old and old[:2] == new[:2]:
            self.epochs[slot] = _joined(old, new)
        elif not old or _distance_s(new, slot) < _distance_s(old, slot):
            self.epochs[slot] = new

    def navigation(self) -> Iterator[Message]:
        """All but the epochs."""
        yield from (each for known in self.orbits.values() for each in known)
        yield from self.ionospheres
        yield from [] if self.leap_s is None else [LeapSeconds(self.leap_s)]

    def forget(self, now: int, kept_s: int) -> None:
        """What is further than `kept_s` from now. The last ionosphere before that stays."""
        self.epochs = {s: each for s, each in self.epochs.items() if abs(now - s) <= kept_s}
        for known in self.orbits.values():
            known -= {each for each in known if abs(each.age_s(now)) > kept_s + SECONDS_PER_DAY / 6}
        recent = [each for each in self.ionospheres if abs(now - each.second) <= kept_s]
        self.ionospheres = self.ionospheres[-len(recent) - 1 :]

    @property
    def periods(self) -> list[Period]:
        """Those of which it has a sample."""
        days = sorted({slot // SECONDS_PER_DAY * SECONDS_PER_DAY for slot in self.epochs})
        near = (
            p for day in days for p in periods_touching(day, day + SECONDS_PER_DAY, self.leap_s)
        )
        return [each for each in dict.fromkeys(near) if any(s in self.epochs for s in each.slots)]

    def signal(self, name: SignalName) -> Signal:
        """As R2CGGTTS does, L3P takes C1 from a receiver that has no P1 at all."""
        if name != "L3P":
            return SIGNALS[name]
        codes = {code for epoch in self.epochs.values() for code in epoch.ranges_m}
        return L3P_WITHOUT_P1 if "P1" not in codes and {"C1", "P2"} <= codes else SIGNALS[name]

    def ionosphere_at(self, second: int) -> Ionosphere | None:
        """The last before, or else the first after, within a week."""
        return min(
            (each for each in self.ionospheres if abs(second - each.second) <= WEEK_S),
            key=lambda each: (each.second > second, abs(second - each.second)),
            default=None,
        )


def _repeats(new: Ionosphere, old: Ionosphere) -> bool:
    return new[1:] == old[1:] and abs(new.second - old.second) < SECONDS_PER_DAY


def _distance_s(epoch: Epoch, slot: int) -> float:
    return abs(epoch.second - slot + epoch.fraction_s)


def _joined(old: Epoch, new: Epoch) -> Epoch:
    """A receiver's systems may come in a file each, and a file may be given twice."""
    ranges_m = {code: dict(ranges) for code, ranges in old.ranges_m.items()}
    for code, ranges in new.ranges_m.items():
        known = ranges_m.setdefault(code, {})
        for satellite, range_m in ranges.items():
            if abs(known.setdefault(satellite, range_m) - range_m) > _ROUNDING_M:
                raise ConflictError(f"{satellite} has two different {code} ranges at one instant")
    return old._replace(ranges_m=ranges_m)
