import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from timesteer.steering.estimator import Estimator
from timesteer.steering.references import Reference, disagreement_ns, memory_start_mjd

DAYS = 60_000.0 + np.arange(120)


def source(mjd, offset_ns, name="utc", bias_ns=0.0):
    return Reference(name, 1.0, bias_ns, tuple(map(float, mjd)), tuple(map(float, offset_ns)))


def caesium(seed=0, days=DAYS):
    return (
        5e6 + 130 * (days - days[0]) + np.random.default_rng(seed).normal(0, 3, len(days)).cumsum()
    )


def estimate(*sources):
    return Estimator().estimate(sources, 3.0)


def ahead(result, days=30):
    return result.forecast(np.array([DAYS[-1] + days]))


def test_too_few_dates_give_no_estimate():
    assert estimate() is None
    assert estimate(source(DAYS[:2], [0, 1]), source(DAYS[:2], [0, 1], "other", 5.0)) is None
    assert estimate(source(DAYS[:3], [0, 1, 2])) is not None


def test_a_noise_free_parabola_is_followed():
    def curve(mjd):
        return 7 + 3000 * (mjd - 60_000) + 0.1 * (mjd - 60_000) ** 2

    result = estimate(source(DAYS, curve(DAYS)))
    assert ahead(result).offset_ns[0] == pytest.approx(curve(DAYS[-1] + 30), abs=0.1)


def test_intervals_hold_and_are_near_the_theory_for_white_frequency_noise():
    days, held, sigmas = 60_000.0 + np.arange(130), [], []
    for seed in range(100):
        truth = caesium(seed, days)
        forecast = ahead(estimate(source(DAYS, truth[:120])), 10)
        held.append(abs(forecast.offset_ns[0] - truth[-1]) <= forecast.half_width_ns[0])
        sigmas.append(forecast.sigma_ns[0])
    assert np.mean(held) >= 0.9
    # The error of a random walk whose rate is known from 119 days.
    assert 1 <= np.median(sigmas) / (3 * math.sqrt(10 + 10**2 / 119)) <= 1.3


def test_an_annual_term_is_found_where_there_is_one():
    days = 60_000.0 + np.arange(0, 1000, 5)
    annual = 1200 * np.sin(2 * np.pi * days / 365.25)
    model = estimate(source(days, caesium(days=days) + annual)).model()
    assert model.annual_ns_per_day == pytest.approx(20.6, rel=0.03)
    assert estimate(source(days, caesium(days=days))).model().annual_ns_per_day < 0.3


def test_the_authority_calibrates_a_biased_source():
    truth = caesium()
    noise = np.random.default_rng(5).normal(0, 1, 120)
    result = estimate(
        source(DAYS[:90:5], truth[:90:5]), source(DAYS, truth + noise + 8, "gps", 5.0)
    )
    assert ahead(result, 0).offset_ns[0] - noise[-1] == pytest.approx(truth[-1], abs=2)


@pytest.mark.parametrize("error_ns", [13_000, -13_000])
def test_an_outlier_moves_nothing(error_ns):
    values = caesium()
    clean = estimate(source(np.delete(DAYS, 110), np.delete(values, 110)))
    values[110] += error_ns
    result = estimate(source(DAYS, values))
    assert [value.mjd for value in result.set_aside] == [DAYS[110]]
    assert ahead(result).offset_ns == pytest.approx(ahead(clean).offset_ns, abs=1e-6)


@pytest.mark.parametrize("step_ns", [1000, -1000])
def test_a_lasting_step_is_reported_and_then_followed(step_ns):
    values = caesium() + step_ns * (DAYS[90] <= DAYS)
    result = estimate(source(DAYS, values))
    assert result.steps_mjd == (DAYS[92],)
    assert ahead(result, 0).offset_ns[0] == pytest.approx(values[-1], abs=3)


@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.integers(3, 120), st.integers(0, 119), st.floats(-50, 50)), max_size=4)
)
def test_what_the_estimator_remembers_never_changes_its_result(revisions):
    remembering, values = Estimator(), caesium()
    for length, position, change in revisions:
        values[position] += change
        sources = [source(DAYS[:length], values[:length])]
        result, afresh = remembering.estimate(sources, 3.0), estimate(*sources)
        assert (result is None) == (afresh is None)
        assert result is None or ahead(result).offset_ns == ahead(afresh).offset_ns


@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 1e-6, 1, 5, 400]),
            st.one_of(st.floats(-1e12, 1e12), st.sampled_from([0.0, math.nan, math.inf])),
        ),
        max_size=25,
    )
)
def test_repeated_dates_and_wild_values_never_make_the_forecast_infinite(rows):
    mjd = 60_000 + np.cumsum([gap for gap, _ in rows])
    if result := estimate(source(mjd, [value for _, value in rows])):
        forecast = result.forecast(mjd[-1:] + 30)
        assert np.isfinite([forecast.offset_ns, forecast.half_width_ns]).all()


def test_sources_are_compared_on_their_last_shared_dates():
    gps = source(DAYS, np.where(DAYS[60] < DAYS, 40, 0), "gps")
    assert disagreement_ns([source(DAYS[:100:5], np.zeros(20)), gps]) == 40
    assert disagreement_ns([gps]) is None


@given(st.floats(0, 20_000))
def test_memory_reaches_back_three_to_four_years(span):
    start = memory_start_mjd(50_000.5, 50_000.5 + span)
    assert min(span, 3 * 365) - 1e-6 <= 50_000.5 + span - start < 4 * 365
