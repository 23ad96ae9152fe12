import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from timesteer.metrology import tie
from timesteer.metrology.errors import NotEnoughDataError
from timesteer.metrology.noise import Averaging, NoiseLevels
from timesteer.metrology.noise.estimation import NoiseEstimator
from timesteer.metrology.tie import Forecaster, exact_tie_variance_ns2
from timesteer.metrology.tie.extrapolation import Extrapolation
from timesteer.metrology.tie.residual_bounds import ResidualBounds
from timesteer.metrology.trends import design
from timesteer.simulation import monte_carlo
from timesteer.simulation.noise import phase_noise_ns

DAY = 86_400


def levels(pm=0.0, white=0.0, flicker=0.0, walk=0.0):
    """From ns, and from Allan deviations at one day in ns/day."""
    white, flicker, walk = ((each / DAY / 1e9) ** 2 for each in (white, flicker, walk))
    return NoiseLevels(pm, 2 * DAY * white, flicker / math.log(4), 1.5 * walk / math.pi**2 / DAY)


PURE = {
    "white-fm": levels(white=1),
    "flicker-fm": levels(flicker=1),
    "random-walk-fm": levels(walk=1),
}
CLOCKS = PURE | {
    "white PM": levels(pm=1),
    "noisy link": levels(pm=2, white=1),
    "caesium": levels(white=1, flicker=0.2),
    "maser": levels(white=1, walk=0.05),
    "all four": levels(1, 1, 0.2, 0.03),
}


def records(noise, days, runs, seed=0):
    return phase_noise_ns(noise, days, DAY, np.random.default_rng(seed), runs)


@given(st.integers(3, 400))
def test_the_polynomials_are_orthonormal_and_give_the_least_squares_parabola(count):
    steps, values = np.arange(count), np.random.default_rng(count).normal(size=count)
    basis = tie.orthonormal_polynomials(count, steps)
    assert basis.T @ basis == pytest.approx(np.eye(3), abs=1e-12)
    ahead = tie.orthonormal_polynomials(count, 2 * count) @ tie.fit_parabola(values)
    assert ahead == pytest.approx(np.polyval(np.polyfit(steps, values, 2), 2 * count), abs=1e-8)


@pytest.mark.parametrize("noise", PURE)
def test_the_equations_are_the_limit_of_the_exact_variance(noise):
    for count, tolerance in ((1000, 0.011), (8640, 0.0013)):
        for horizon in (0, 0.1 * count, count, 2.99 * count, 3.01 * count, 100 * count):
            exact = exact_tie_variance_ns2(np.arange(count), horizon + 1, PURE[noise])
            assert tie.tie_variance_ns2(PURE[noise], count, horizon) == pytest.approx(
                exact, tolerance
            )


@pytest.mark.parametrize("ratio", ["1.000001", "3.9", "4.1", "1e3", "1e6"])
def test_eq_21_keeps_its_digits_far_out(ratio):
    with localcontext(prec=80):
        u = Decimal(ratio)
        plain = 192 * u**6 - 576 * u**5 + 692 * u**4 - 424 * u**3 + 136 * u**2 - 20 * u + 1
        bracket = plain + 96 * u**3 * (1 - 1 / u).ln() * (
            2 * u**4 - 7 * u**3 + 9 * u**2 - 5 * u + 1
        )
    found = tie.tie_variance_from_residuals_ns2(1.0, "flicker-fm", 1.0, float(ratio) - 1)
    assert found == pytest.approx(3 * float(bracket), rel=1e-9)


def test_the_papers_own_figures_come_out():
    for noise in monte_carlo.LEVELS.values():  # its levels have two digits
        assert tie.residual_variance_ns2(noise, 0.1) == pytest.approx(1e18, rel=0.03)
    far = [tie.tie_variance_from_residuals_ns2(1, noise, 1, 1e7) for noise in PURE]
    assert far[2] / far[1] == pytest.approx(3)


@pytest.mark.parametrize("runs", [150, pytest.param(10_000, marks=pytest.mark.soak)])
@pytest.mark.parametrize("noise", monte_carlo.LEVELS)
def test_the_papers_monte_carlo_agrees_within_sampling_error(noise, runs):
    trial = monte_carlo.trial(noise, runs, seed=1)
    departure = np.abs(trial.sigmas / trial.equation_sigmas - 1).max()
    print(f"{noise}: departs by {departure:.2%}; sampling error {trial.sampling_error:.2%}")
    assert departure < 3 * trial.sampling_error
    assert trial.residual_variances.mean() == pytest.approx(1.02, abs=0.02 + 3 / runs**0.5)


@pytest.mark.parametrize("model", ["linear", "parabola", "seasonal"])
@pytest.mark.parametrize("clock", PURE)
def test_the_exact_variance_holds_for_few_uneven_averaged_and_noisy_samples(model, clock):
    daily, rng = records(PURE[clock], 461, 3000), np.random.default_rng(1)
    windows = np.array([0, 3, 4, 9, 15, 16, 22, 30, 31, 37, 39])
    mjd, averaging = 60_004.5 + 10 * windows, Averaging(10, 10)
    samples = daily[:, :400].reshape(-1, 40, 10).mean(axis=2)[:, windows]
    columns, at = design(mjd - 60_000, model, averaging), design(np.array([460.0]), model)
    weights = (at @ np.linalg.pinv(columns))[0]
    errors = daily[:, 460] - samples @ weights
    variance = exact_tie_variance_ns2(mjd, 65.5, PURE[clock], model=model, averaging=averaging)
    assert errors.var() == pytest.approx(variance, rel=0.08)
    noisy = rng.normal(0, 2, 3000) - rng.normal(0, 2, samples.shape) @ weights
    variance = exact_tie_variance_ns2(mjd, 65.5, levels(pm=2), model=model, averaging=averaging)
    assert noisy.var() == pytest.approx(variance, rel=0.08)


def test_averaging_is_the_same_as_fitting_the_means_by_hand():
    # One step ahead of a line through two means of two: weights on a random walk's three steps.
    variance = exact_tie_variance_ns2(
        [0.5, 2.5], 1.5, levels(white=1), model="linear", averaging=Averaging(2, 2)
    )
    weights = np.array([3 / 8, 3 / 8, -7 / 8, -7 / 8, 1])
    assert variance == pytest.approx((np.cumsum(weights)[:-1] ** 2).sum())


def test_many_uneven_samples_give_the_variance_of_the_full_sum(monkeypatch):
    mjd = np.sort(np.random.default_rng(0).uniform(0, 400, 1500)) ** 1.2
    quick = Extrapolation(mjd, "seasonal").variances(3.0)
    monkeypatch.setattr("timesteer.metrology.tie.extrapolation._MOST_DATES", 2000)
    assert quick == pytest.approx(Extrapolation(mjd, "seasonal").variances(3.0), rel=2e-3)


@pytest.mark.parametrize(("place", "held", "factor"), [(2, 0.62, 2.5), (3, 0.59, 2.9)])
def test_bounds_from_residuals_have_the_coverage_that_the_errata_measured(place, held, factor):
    bounds = ResidualBounds(np.arange(1000.0), 1001, place, "parabola", Averaging())
    assert bounds.coverage(1.0) == pytest.approx(held, abs=0.006)
    assert bounds.factor(0.95) == pytest.approx(factor, abs=0.06)


@pytest.mark.parametrize("noise", PURE)
@pytest.mark.parametrize("count", [6, 150])
def test_intervals_from_residuals_hold_93_to_97_percent(noise, count):
    runs, mjd = records(PURE[noise], 2 * count, 4000), np.arange(float(count))
    first = Forecaster(mjd, runs[0, :count], count, noise=noise)
    forecast, fit = first.forecast(count), Extrapolation(mjd, "parabola")
    factor = (forecast.high_ns - forecast.offset_ns) / first.residual_variance_ns2**0.5
    held = [
        abs(x[-1] - fit.predict(x[:count], count)) < factor * fit.residuals(x[:count]).std()
        for x in runs
    ]
    assert 0.93 <= np.mean(held) <= 0.97
    if count > 100:
        paper = tie.tie_variance_from_residuals_ns2(
            first.residual_variance_ns2, noise, count, count - 1
        )
        assert forecast.sigma_ns == pytest.approx(paper**0.5, rel=0.01)


def coverage(clock, days, fitted, horizon, runs):
    mjd = np.arange(float(days))
    estimator, fit = (
        NoiseEstimator(mjd, design(mjd, "parabola")),
        Extrapolation(mjd[-fitted:], "parabola"),
    )
    variances = fit.variances(horizon)
    return np.mean(
        [
            abs(x[-1] - fit.predict(x[days - fitted : days], horizon))
            < estimator.estimate(x[:days]).half_width(variances, 0.95)
            for x in records(CLOCKS[clock], days + horizon, runs)
        ]
    )


@pytest.mark.parametrize(
    ("days", "runs"),
    [(1000, 1200), *(pytest.param(d, 10_000, marks=pytest.mark.soak) for d in (365, 1000))],
)
@pytest.mark.parametrize("clock", CLOCKS)
def test_intervals_from_estimated_noise_hold_93_to_97_percent(clock, days, runs):
    held = coverage(clock, days, 100, 30, runs)
    print(f"{clock}, {days} days: {held:.1%}")
    assert 0.93 <= held <= 0.97


@pytest.mark.soak
@pytest.mark.parametrize("clock", CLOCKS)
def test_a_record_no_longer_than_the_fit_is_warned_of_but_not_far_off(clock):
    held = coverage(clock, 100, 100, 30, 10_000)
    print(f"{clock}, 100 days: {held:.1%}")
    assert held > 0.85


def test_all_four_levels_are_found_in_a_long_record_with_gaps():
    truth = levels(2, 1, 0.3, 0.02)
    kept = np.random.default_rng(0).random(30_000) > 0.1
    offsets = records(truth, 30_000, 1)[0] + 1e-4 * np.arange(30_000) ** 2
    found = Forecaster(np.arange(30_000)[kept], offsets[kept], 100).levels
    assert found.white_pm_ns == pytest.approx(2, rel=0.1)
    for days in (1, 10, 100, 1000):
        assert found.allan_deviation(days * DAY) == pytest.approx(
            truth.allan_deviation(days * DAY), rel=0.2, abs=0
        )


@pytest.mark.parametrize("noise", PURE)
def test_a_pure_noise_is_given_no_others(noise):
    found = Forecaster(np.arange(400), records(PURE[noise], 400, 1)[0], 100).levels
    assert list(vars(found).values()) == pytest.approx(
        list(vars(PURE[noise]).values()), rel=0.2, abs=0
    )


def test_the_best_fit_length_and_the_holdover_are_what_they_say():
    forecaster = Forecaster(np.arange(900), np.zeros(900), 50, noise=PURE["white-fm"])
    best = forecaster.best_fit_days(30)
    by_equation = min(range(30, 900), key=lambda d: tie.tie_variance_ns2(PURE["white-fm"], d, 30))
    assert best == pytest.approx(by_equation, rel=0.12)
    short = forecaster.holdover_days(40)
    assert forecaster.forecast(short).high_ns == pytest.approx(40, rel=1e-3)
    forecaster.refit(best)
    assert forecaster.holdover_days(40) > 2 * short
    assert (forecaster.holdover_days(0.1), forecaster.holdover_days(1e9)) == (0, math.inf)


@pytest.mark.parametrize("noise", [None, "flicker-fm"])
def test_a_clock_without_noise_is_forecast_exactly(noise):
    days = np.arange(500.0)

    def offset(t):
        return 1e6 + 30 * t + 0.01 * t**2 + 200 * np.sin(2 * np.pi * t / 365.25 + 1)

    found = Forecaster(60_000 + days, offset(days), 400, model="seasonal", noise=noise).forecast(60)
    assert (found.mjd, found.offset_ns) == (60_559, pytest.approx(offset(559), abs=1e-5))
    assert found.high_ns - found.low_ns < 1e-4
    assert Forecaster(days, 0 * days, 100, noise=noise).forecast(1).high_ns < 1e-20


@pytest.mark.parametrize(
    ("count", "fit_days", "options", "cause"),
    [
        (100, 1, {}, "parabola fit needs 3 samples"),
        (6, 10, {}, "noise levels need 7 samples"),
        (100, 2, {"noise": "white-fm"}, "to have residuals"),
        (400, 200, {"model": "seasonal"}, "needs 300 days"),
    ],
)
def test_too_little_data_is_refused_with_what_is_needed(count, fit_days, options, cause):
    with pytest.raises(NotEnoughDataError, match=cause):
        Forecaster(np.arange(count), np.zeros(count), fit_days, **options)
