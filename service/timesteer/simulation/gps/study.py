"""All runs of the study, and whether each of the paper's conclusions follows from them."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, get_args

import numpy as np

from timesteer.metrology.arrays import Floats
from timesteer.metrology.ensemble import tau_weighted_deviation
from timesteer.metrology.stability import deviations
from timesteer.simulation.gps.run import TAU0_S, Case, GroundModel, Outcome, Reductions, clocks_of
from timesteer.units import NS_PER_SECOND, SECONDS_PER_DAY

MODELS: tuple[GroundModel, ...] = get_args(GroundModel)
BROWN: Reductions = ("brown",)
GREENHALL: Reductions = ("greenhall",)
COMPOSITES = {"Brown": BROWN, "Greenhall": GREENHALL}
MISTUNINGS = {"R x 10": (10, 1), "R / 10": (0.1, 1), "Q x 100": (1, 100), "Q / 100": (1, 0.01)}
CASES = [  # the slowest first, so that workers finish together
    Case("F", GREENHALL + BROWN),
    Case("F", BROWN + GREENHALL),
    *(
        case
        for each in COMPOSITES.values()
        for case in (
            *(Case(model, each) for model in MODELS),
            *(Case("F", each, *factors) for factors in MISTUNINGS.values()),
        )
    ),
]
_BARELY, _CLOSE, _SAME = 1.1, 1.5, 1e-6


class Conclusion(NamedTuple):
    claim: str
    test: str
    found: str
    reproduced: bool


def allan_curve(phase_ns: Floats) -> tuple[Floats, Floats]:
    """Taus in seconds, by octaves, and overlapping Allan deviations."""
    found = deviations(phase_ns / NS_PER_SECOND, TAU0_S)
    return np.array([each.tau_s for each in found]), np.array([each.deviation for each in found])


def bound_curve(model: GroundModel, taus_s: Floats) -> Floats:
    return np.array([tau_weighted_deviation(clocks_of(model), tau) for tau in taus_s])


def conclusions(outcomes: Mapping[Case, Outcome]) -> list[Conclusion]:
    parts = (_about_pi1, _about_pi3, _about_combining, _about_mistuning)
    return [conclusion for part in parts for conclusion in part(outcomes)]


def _about_pi1(outcomes: Mapping[Case, Outcome]) -> Iterator[Conclusion]:
    for name, each in COMPOSITES.items():
        values = [outcomes[Case(model, each)].pi1_ns for model in MODELS]
        yield Conclusion(
            f"PI1 barely depends on the model ({name})",
            f"largest over smallest at most {_BARELY:g}",
            f"{max(values) / min(values):.2f}",
            max(values) <= _BARELY * min(values),
        )


def _about_pi3(outcomes: Mapping[Case, Outcome]) -> Iterator[Conclusion]:
    taus = allan_curve(outcomes[CASES[0]].scale_ns)[0]
    short = taus < SECONDS_PER_DAY

    def pi3(model: GroundModel, each: Reductions) -> Floats:
        return allan_curve(outcomes[Case(model, each)].scale_ns)[1][short]

    def ratios(claim: str, test: str, values: list[Floats], limit: float) -> Conclusion:
        found = f"{np.min(values):.2f} to {np.max(values):.2f}"
        return Conclusion(claim, f"{test} below {limit:g}", found, bool(np.max(values) < limit))

    steadier = [pi3(model, GREENHALL) / pi3(model, BROWN) for model in MODELS]
    yield ratios("Greenhall's scale is steadier than Brown's", "PI3 over Brown's", steadier, 1)
    for model in MODELS:
        close = [pi3(model, GREENHALL) / bound_curve(model, taus[short])]
        claim = f"Greenhall's scale is close to the tau-weighted bound ({model})"
        yield ratios(claim, "PI3 over the bound", close, _CLOSE)
    better = [pi3(m, each) / pi3("C", each) for m in MODELS[1:] for each in COMPOSITES.values()]
    yield ratios("M and F beat C", "PI3 over that of C", better, 1)


def _about_combining(outcomes: Mapping[Case, Outcome]) -> Iterator[Conclusion]:
    one, other, alone = outcomes[CASES[0]], outcomes[CASES[1]], outcomes[Case("F", GREENHALL)]
    sigmas = np.sqrt(np.einsum("aiai->ai", one.covariance))
    apart = np.abs((one.covariance - other.covariance) / np.multiply.outer(sigmas, sigmas)).max()
    test = f"covariances within {_SAME:g} of each other"
    yield Conclusion("The two reductions commute", test, f"{apart:.0e}", bool(apart < _SAME))
    apart = max(np.abs(each.daily_states - alone.daily_states).max() for each in (one, other))
    test = f"states within {_SAME:g}, in ns and days"
    yield Conclusion("They keep Greenhall's estimates", test, f"{apart:.0e}", bool(apart < _SAME))
    half = len(one.rate_variances) // 2
    variances = one.rate_variances
    unreduced = alone.rate_variances
    yield Conclusion(
        "The combined covariance stays bounded",
        "a rate's variance does not rise; Greenhall's does",
        f"{variances[-1] - variances[half]:+.3f}; {unreduced[-1] - unreduced[half]:+.3f}",
        bool(variances[half:].max() <= variances[:half].max() and unreduced[-1] > unreduced[half]),
    )


def mistuning_ratio(outcomes: Mapping[Case, Outcome], each: Reductions, name: str) -> float:
    return outcomes[Case("F", each, *MISTUNINGS[name])].pi1_ns / outcomes[Case("F", each)].pi1_ns


def _about_mistuning(outcomes: Mapping[Case, Outcome]) -> Iterator[Conclusion]:
    for claim, names, low, high in (
        ("Mistuning Q degrades PI1", ("Q x 100", "Q / 100"), 1.0, np.inf),
        ("Ten times the measurement noise degrades PI1", ("R x 10",), _BARELY, np.inf),
        ("A tenth of it barely helps", ("R / 10",), 1 / _BARELY, 1.0),
    ):
        values = [mistuning_ratio(outcomes, each, n) for each in COMPOSITES.values() for n in names]
        yield Conclusion(
            claim,
            f"PI1 over nominal above {low:.3g}",
            f"{min(values):.3f} to {max(values):.3f}",
            low < min(values) and max(values) < high,
        )
