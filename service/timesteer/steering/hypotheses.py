"""The ideas of a clock and its references that the filters of a bank hold, one for each filter.

State, in ns and days: those of `motion`; the sine and cosine terms of an annual and a half-annual
term; and then each source's own errors.

Every variance is a multiple of the clock's white frequency noise, taken as 1 ns²/day. So the same
ideas serve a maser and a rubidium. A clock is plain or restless as a whole: one level, spread over
many powers of ten, scales all its slower terms. Each term is spread about that level, and is absent
from a share of the filters. Another level does the same for the sources' errors.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import count
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from timesteer.metrology.arrays import Floats
from timesteer.steering.motion import FADING, FADING_DAYS, MOVING

ANNUAL, HALF_ANNUAL, OWN = MOVING, MOVING + 2, MOVING + 4
UNKNOWN = 1e8  # variance of a phase or rate about which nothing is known
_FILTERS = 256  # twice as many with more than one source
_BIAS_WALK_DAYS = 1000.0  # a bias moves by up to its own size in this time
# In which a wander fades. A link has a quick one, and another of 8 to 200 days. Rapid UTC is
# brought back to UTC each month.
_QUICK_DAYS, _RAPID_DAYS = 0.7, 12.0
Role: TypeAlias = Literal["bias", "wander", "sine", "cosine", "start"]


class Source(NamedTuple):
    kind: Literal["daily", "link", "standard"]  # a link gives several values a day
    bias: float  # ns, or a standard's ns/day; 0 for the authority
    finer: int = 0  # by how many powers of ten a link's variance is below that of a usual one


class _State(NamedTuple):
    role: Role
    prior: Floats
    walk: Floats | float = 0.0
    fading_days: Floats | float = math.inf


@dataclass(frozen=True, eq=False)
class Hypotheses:
    """The last axis of each array runs over the filters."""

    sources: tuple[Source, ...]
    places: tuple[tuple[tuple[Role, int], ...], ...]  # of each source's own states
    priors: Floats  # variance of each state at the start
    walks: Floats  # what each state gains in variance in a day, beside what it has if it fades
    own_fading_days: Floats
    value_noise: Floats  # variance of a value over the square of its stated sigma, by source
    odds: Floats  # the logarithm of each filter's weight at the start
    takes_as_step: Floats  # 1 where a great surprise is taken for a step: in time, and in rate

    def place(self, source: int, role: Role) -> int | None:
        return dict(self.places[source]).get(role)


@lru_cache(maxsize=8)
def hypotheses(sources: tuple[Source, ...], *, seasonal: bool) -> Hypotheses:
    filters = np.arange(_FILTERS * min(len(sources), 2))
    # Richtmyer's sequence: even in many dimensions, and the same on every machine.
    primes = (n for n in count(2) if all(n % m for m in range(2, n)))
    even = ((0.5 + math.sqrt(prime) * filters) % 1 for prime in primes)

    def spread(low: float, high: float, absent: float = 0.0) -> Floats:
        share = (next(even) - absent) / (1 - absent)
        return np.where(share < 0, 0.0, 10 ** (low + (high - low) * share))

    unrest, link, one = spread(-6, 1.5), spread(-2.5, 3), np.ones(len(filters))
    unrest *= 1 + link  # as against the white noise, or the noise of the values if that hides it
    rate_walk, drift = unrest * spread(-2.5, 0.5), unrest * spread(-2, 2, 0.1)
    annual, fading = unrest * spread(0, 3, 0.55) * seasonal, unrest * spread(-3.5, -0.5, 0.5)
    flicker, drift_walk = np.sqrt(unrest) * spread(-2, 0, 0.5), unrest * spread(-6.5, -3, 0.4)
    half_annual, lot = annual / 4 * spread(0, 0, 0.5), next(even)
    takes_as_step = np.array([lot < 0.5, lot > 0.7], dtype=np.float64)
    priors = [UNKNOWN * one, UNKNOWN * one, drift, fading, flicker, flicker]
    walks = [one, rate_walk, drift_walk, *(2 * np.array(priors[FADING:]) / FADING_DAYS[:, None])]
    priors += [annual, annual, half_annual, half_annual]
    walks += [0 * one] * (OWN - ANNUAL)
    places, fading_days, value_noise = [], [], []
    for source in sources:
        states = _own_states(source, link, spread)
        places.append(tuple((each.role, len(priors) + n) for n, each in enumerate(states)))
        priors += [each.prior for each in states]
        walks += [each.walk * one for each in states]
        fading_days += [each.fading_days * one for each in states]
        value_noise.append(link * spread(-0.7, 0.7) if source.bias else link)
    # Until it shows more, a clock is expected to have little in its rate but white noise.
    unusual = 1e3 * rate_walk + 1e4 * (drift + fading) + annual + 10 * flicker
    return Hypotheses(
        sources,
        tuple(places),
        np.array(priors),
        np.array(walks),
        np.array(fading_days),
        np.array(value_noise),
        odds=-0.4 * np.log1p(unusual / (1 + link) ** 2) - takes_as_step[1],
        takes_as_step=takes_as_step,
    )


def _own_states(source: Source, level: Floats, spread: Callable[..., Floats]) -> list[_State]:
    """The authority defines UTC, and has none."""
    if not source.bias:
        return []
    bias = level * source.bias**2
    if source.kind == "standard":
        walk = bias * spread(-1.5, 0.5) / _BIAS_WALK_DAYS
        return [_State("bias", bias, walk), _State("start", 0 * level)]
    walk = bias * spread(-3, -1) / _BIAS_WALK_DAYS
    if source.kind == "daily":
        wander = _State("wander", level * spread(-1.5, 1), fading_days=_RAPID_DAYS)
        return [_State("bias", bias, walk), wander]
    slow, fading_days = spread(-1 - source.finer, 0.6), spread(0.9, 2.3)
    quick = spread(-3 - source.finer, 0.3 - source.finer / 2)
    return [
        _State("bias", bias, walk + bias * spread(0, 2.5, 0.8) / _BIAS_WALK_DAYS),  # it may drift
        _State("wander", level * slow, fading_days=fading_days),
        _State("wander", level * quick, fading_days=_QUICK_DAYS),
        _State("sine", level),
        _State("cosine", level),
    ]
