"""Learning how a clock answers its room, from its rates against UTC over five days or more.

    rate = constant + drift + annual term + a humidity(t - delay_a) + b temperature(t - delay_b)

Every pair of delays is tried, under each of a few ideas of the clock's noise, and with and without
each term. The model with the most evidence wins: a term must earn its coefficient and its delay.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy  # its parts load when they are first used, so that commands start sooner

from timesteer.metrology.arrays import Floats
from timesteer.metrology.lines import median
from timesteer.metrology.trends import ANNUAL_RADIANS_PER_DAY
from timesteer.steering.room import DELAYS_DAYS, Cause, Response, Room, effect_ns

_SPACING_DAYS, _LONGEST_INTERVAL_DAYS, _MEMORY_DAYS = 5, 15, 1461
_LEAD_DAYS, _STALEST_DAYS, _FEWEST_INTERVALS = 30, 10, 12
_OUTLIER_MEDIANS = 10.0
# In units of the white frequency noise of a day: random walk, a value's noise, an annual term.
_NOISES = tuple(itertools.product((1e-5, 1e-3, 1e-1), (0.1, 100.0), (0.0, 10.0)))
_USUAL_EFFECT = 4.0  # the variance of the rate that a term may be expected to explain, likewise
_COST_OF_A_TERM, _COST_OF_A_CHANGE = 3.0, 1.5  # logarithms of odds


class _Whitened(NamedTuple):
    """Under one idea of the noise: columns with independent errors, free of rate and drift."""

    columns: Floats
    log_size: float

    def likelihood(self, squares: Floats) -> Floats:
        """Of residuals with these sums of squares, whatever the level of the noise."""
        return -self.log_size - (len(self.columns) - 2) / 2 * np.log(np.maximum(squares, 1e-12))


def fit_responses(
    mjd: Floats, offset_ns: Floats, room: Room, in_force: tuple[Response, ...], steps_mjd: Floats
) -> tuple[Response, ...] | None:
    """From UTC - clock. Those in force stay unless others are clearly better. None on too few."""
    first, last, gain_ns = _intervals(mjd, offset_ns, room, steps_mjd)
    if len(first) < _FEWEST_INTERVALS:
        return None
    levels = {cause: float(each.means.mean()) for cause, each in room.items()}
    effects = {}
    for cause, each in room.items():
        if (spread := float(each.means.std())) > 1e-6:
            ends = (each.at(at[:, None] - DELAYS_DAYS, levels[cause]) for at in (last, first))
            effects[cause] = np.subtract(*ends), spread
    old_ns = effect_ns(in_force, room, last) - effect_ns(in_force, room, first)
    columns = np.column_stack([gain_ns, old_ns, *(each for each, _ in effects.values())])
    noises = list(_whitened(first, last, columns))
    spreads = {cause: spread for cause, (_, spread) in effects.items()}
    terms, fitted = _best_terms(noises, spreads)

    def likelihood(combination: Floats) -> float:
        squares = [((each.columns @ combination) ** 2).sum(keepdims=True) for each in noises]
        return max(float(each.likelihood(s)[0]) for each, s in zip(noises, squares, strict=True))

    measured, old = np.eye(len(fitted))[:2]
    if likelihood(measured - fitted) <= likelihood(measured - old) + _COST_OF_A_CHANGE:
        return in_force
    return tuple(Response(cause, size, delay, levels[cause]) for cause, size, delay in terms)


def _intervals(
    mjd: Floats, offset_ns: Floats, room: Room, steps_mjd: Floats
) -> tuple[Floats, Floats, Floats]:
    """Start, end and gain of those for which the room is known, and in which nothing stepped."""
    kept = np.flatnonzero(np.diff((mjd + 1) // _SPACING_DAYS, prepend=-np.inf))
    first, last, gain_ns = mjd[kept[:-1]], mjd[kept[1:]], np.diff(offset_ns[kept])
    good = (last - first <= _LONGEST_INTERVAL_DAYS) & (first >= last.max(initial=0) - _MEMORY_DAYS)
    good &= np.searchsorted(steps_mjd, first) == np.searchsorted(steps_mjd, last, "right")
    for each in room.values():
        newest = each.mjd[(np.searchsorted(each.mjd, last, "right") - 1).clip(0)]
        good &= (first >= each.mjd[0] + _LEAD_DAYS) & (last - newest <= _STALEST_DAYS)
    first, last, gain_ns = first[good], last[good], gain_ns[good]
    if len(first) < _FEWEST_INTERVALS:
        return first, last, gain_ns
    rates = gain_ns / (last - first)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(rates, 2, "reflect"), 5)
    good = np.abs(rates - np.median(around, 1)) <= _OUTLIER_MEDIANS * median(np.abs(np.diff(rates)))
    return first[good], last[good], gain_ns[good]


def _whitened(first: Floats, last: Floats, columns: Floats) -> Iterator[_Whitened]:
    days, middle = last - first, (first + last) / 2 - first[0]
    lengths = np.outer(days, days)
    walk = lengths * np.minimum.outer(middle, middle) - np.diag(days**3 / 6)
    shared = np.equal.outer(first, last).astype(np.float64)
    link = 2 * np.eye(len(days)) - shared - shared.T
    annual = lengths * np.cos(ANNUAL_RADIANS_PER_DAY * np.subtract.outer(middle, middle))
    together = np.column_stack([days, days * middle, columns])
    for levels in _NOISES:
        root = np.linalg.cholesky(np.diag(days) + np.tensordot(levels, [walk, link, annual], 1))
        white = scipy.linalg.solve_triangular(root, together, lower=True)
        trends, sizes = np.linalg.qr(white[:, :2])
        log_size = np.log(np.abs(np.append(root.diagonal(), sizes.diagonal()))).sum()
        yield _Whitened(white[:, 2:] - trends @ (trends.T @ white[:, 2:]), float(log_size))


def _best_terms(
    noises: Sequence[_Whitened], spreads: dict[Cause, float]
) -> tuple[list[tuple[Cause, float, int]], Floats]:
    """Each with its coefficient and delay, and all as a combination of the columns."""
    count, causes = len(DELAYS_DAYS), list(spreads)
    products = [each.columns.T @ each.columns for each in noises]
    best_evidence, terms, fitted = -math.inf, [], np.zeros(len(products[0]))
    for size in range(len(causes) + 1):
        for chosen in itertools.combinations(range(len(causes)), size):
            delays = np.indices((count,) * size).reshape(size, count**size).T
            picks = 2 + delays + count * np.array(chosen, dtype=np.intp)
            prior = np.array([spreads[causes[n]] ** 2 / _USUAL_EFFECT for n in chosen])
            fits = [_regress(*pair, picks, prior) for pair in zip(noises, products, strict=True)]
            scores = np.array([score for score, _ in fits])
            evidence = float(scores.max() + np.log(np.exp(scores - scores.max()).mean()))
            if (evidence := evidence - _COST_OF_A_TERM * size) > best_evidence:
                noise, place = np.unravel_index(scores.argmax(), scores.shape)
                sizes, fitted = fits[noise][1][:, place], np.zeros(len(fitted))
                best_evidence, fitted[picks[place]] = evidence, sizes
                found = zip(
                    chosen, sizes.tolist(), DELAYS_DAYS[delays[place]].tolist(), strict=True
                )
                terms = [(causes[n], value, delay) for n, value, delay in found]
    return terms, fitted


def _regress(
    noise: _Whitened, products: Floats, picks: np.typing.NDArray[np.intp], prior: Floats
) -> tuple[Floats, Floats]:
    """The evidence for each row of up to two columns, and their coefficients."""
    own = products.diagonal()[picks.T] + prior[:, None]
    along, determinant = products[0][picks.T], own.prod(axis=0)
    sizes = along / own
    if len(prior) == 2:
        both = products[picks[:, 0], picks[:, 1]]
        determinant -= both**2
        sizes = (along * own[::-1] - both * along[::-1]) / determinant
    squares = products[0, 0] - (sizes * along).sum(axis=0)
    return noise.likelihood(squares) - np.log(determinant / prior.prod()) / 2, sizes
