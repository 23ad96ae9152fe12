import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

from timesteer.steering.estimator import Estimator
from timesteer.steering.hypotheses import ANNUAL
from timesteer.steering.references import Reference, Standard, disagreement_ns, memory_start_mjd
from timesteer.steering.settings import UNLIMITED
from timesteer.steering.situation import Course, Situation

DAYS = 60_000.0 + np.arange(120)
COURSE = Course.steady(60_120, 0, 0)
ALWAYS = ((0.0, 1e6),)
SIGNS = pytest.mark.parametrize("sign", [1, -1])


def source(mjd, offset_ns, name="utc", bias_ns=0.0):
    return Reference(name, 1.0, bias_ns, tuple(map(float, mjd)), tuple(map(float, offset_ns)))


def caesium(seed=0, days=DAYS):
    return (
        5e6 + 130 * (days - days[0]) + np.random.default_rng(seed).normal(0, 3, len(days)).cumsum()
    )


def estimate(*sources, estimator=None, settings=UNLIMITED, **fields):
    return (estimator or Estimator()).estimate(Situation(COURSE, sources, **fields), settings)


def ahead(result, days=30):
    return result.forecast(np.array([DAYS[-1] + days]))


def verdicts(result):
    return [(step.mjd, step.kind, step.culprit) for step in result.steps]


def in_use(result):
    return {term.name: term for term in result.model().terms}


def test_too_few_dates_give_no_estimate():
    assert estimate() is None
    assert estimate(source(DAYS[:1], [0]), source(DAYS[:1], [0], "other", 5.0)) is None
    assert estimate(source(DAYS[0] + np.arange(6) / 24, np.zeros(6))) is None
    assert estimate(source(DAYS[:2], [0, 1])) is not None


def test_a_noise_free_parabola_is_followed():
    def curve(mjd):
        return 7 + 3000 * (mjd - 60_000) + 0.1 * (mjd - 60_000) ** 2

    result = estimate(source(DAYS, curve(DAYS)))
    assert ahead(result).offset_ns[0] == pytest.approx(curve(DAYS[-1] + 30), abs=0.3)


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
    found = in_use(estimate(source(days, caesium(days=days) + annual)))
    assert found["annual"].size == pytest.approx(20.6, rel=0.03)
    bank = estimate(source(days, caesium(days=days))).screened.bank
    assert math.hypot(*bank.state[ANNUAL : ANNUAL + 2] @ bank.merit.weights) < 0.3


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
    assert [value.mjd for value in result.set_aside()] == [DAYS[110]]
    assert ahead(result).offset_ns == pytest.approx(ahead(clean).offset_ns, abs=1e-6)


@pytest.mark.parametrize("step_ns", [1000, -1000])
def test_a_lasting_step_is_reported_and_then_followed(step_ns):
    values = caesium() + step_ns * (DAYS[90] <= DAYS)
    result = estimate(source(DAYS, values))
    assert verdicts(result) == [(DAYS[90], "time step", "unknown")]
    assert result.set_aside() == ()
    assert ahead(result, 0).offset_ns[0] == pytest.approx(values[-1], abs=3)


@SIGNS
@pytest.mark.parametrize(("spacing", "last"), [(1, 93), (5, 100)])
def test_a_rate_step_is_learned_from_the_first_values_that_show_it(sign, spacing, last):
    values = caesium() + sign * 80 * np.maximum(DAYS - DAYS[90], 0)
    seen = slice(0, last + 1, spacing)
    result = estimate(source(DAYS[seen], values[seen]))
    assert verdicts(result) == [(DAYS[90 + spacing], "rate step", "unknown")]
    assert result.forecast(DAYS[[last + 5]]).offset_ns[0] == pytest.approx(values[last + 5], abs=30)


def test_a_noisier_clock_is_told_from_a_step_and_widens_the_forecast():
    values = caesium()
    values[90:] += 500 * np.resize([1, -2, 3, -1, 2, -3], 30)
    result = estimate(source(DAYS, values))
    assert verdicts(result)[0] == (DAYS[90], "noisier", "unknown")
    assert ahead(result, 1).sigma_ns > 100


@SIGNS
def test_a_source_that_jumps_against_agreeing_clocks_is_not_followed(sign):
    truth = caesium()
    gps = source(DAYS, truth + sign * 200 * (DAYS[100] <= DAYS), "gps", 5.0)
    utc = source(DAYS[:90:5], truth[:90:5])
    result = estimate(utc, gps, witnessed=ALWAYS)
    assert verdicts(result) == [(DAYS[100], "time step", "reference")]
    assert ahead(result, 0).offset_ns[0] == pytest.approx(truth[-1], abs=15)
    assert verdicts(estimate(utc, gps)) == [(DAYS[100], "time step", "unknown")]


@SIGNS
def test_a_source_that_runs_away_stays_set_aside_until_it_must_be_asked_about(sign):
    values = caesium() + sign * 100 * np.maximum(DAYS - DAYS[100], 0)
    early = estimate(source(DAYS[:110], values[:110], "gps", 5.0), witnessed=ALWAYS)
    assert (early.doubted, verdicts(early), len(early.set_aside())) == ({"gps"}, [], 9)
    late = estimate(source(DAYS, values, "gps", 5.0), witnessed=ALWAYS)
    assert verdicts(late) == [(DAYS[101], "rate step", "unknown")]


def test_two_sources_that_step_together_blame_the_clock():
    values = caesium() + 300 * (DAYS[100] <= DAYS)
    both = source(DAYS, values, "rapid", 2.0), source(DAYS, values + 4, "gps", 5.0)
    assert verdicts(estimate(*both, witnessed=ALWAYS)) == [(DAYS[100], "time step", "clock")]


def test_a_lasting_step_of_the_authority_recalibrates_the_others():
    truth = caesium()
    utc = source(DAYS[::5], (truth + 100 * (DAYS[90] <= DAYS))[::5])
    result = estimate(utc, source(DAYS, truth, "gps", 5.0), witnessed=ALWAYS)
    assert verdicts(result) == [(DAYS[90], "time step", "unknown")]
    assert ahead(result, 0).offset_ns[0] == pytest.approx(truth[-1] + 100, abs=3)


@SIGNS
def test_a_declared_step_counts_at_once_and_raises_no_question(sign):
    values = caesium() - sign * (500 + 40 * (DAYS - DAYS[99] - 0.5)) * (DAYS[100] <= DAYS)
    known = ((DAYS[99] + 0.5, sign * 480.0, sign * 45.0),)
    before = estimate(source(DAYS[:100], values[:100]), known_steps=known)
    assert before.forecast(DAYS[[101]]).offset_ns[0] == pytest.approx(values[101], abs=30)
    after = estimate(source(DAYS, values), known_steps=known)
    assert (after.steps, after.set_aside()) == ((), ())


def test_drift_and_seasons_are_in_use_where_they_are_real_and_allowed():
    days = np.arange(0.0, 1100, 5)
    values = caesium(days=days) + 0.02 * days**2 + 600 * np.sin(days / 58.13)
    record = source(60_000 + days, values + 150 * np.cos(days / 29.07))
    assert set(in_use(estimate(record))) == {"drift", "annual", "half-annual"}
    bank = estimate(record, settings=replace(UNLIMITED, seasonal=False)).screened.bank
    assert bank.merit.weights[bank.ideas.priors[ANNUAL] > 0].sum() == 0


def test_the_days_to_the_bound_are_those_until_the_interval_is_as_wide():
    result = estimate(source(DAYS, caesium()))
    days = result.days_to_bound(DAYS[-1], 50.0)
    assert ahead(result, days).half_width_ns[0] == pytest.approx(50, rel=0.02)
    assert result.days_to_bound(DAYS[-1] + 10, 50.0) == pytest.approx(days - 10, abs=1)
    assert (result.days_to_bound(DAYS[-1], 1e6), result.days_to_bound(DAYS[-1], 1e-3)) == (None, 0)


@examples(max_examples=15)
@given(
    st.lists(st.tuples(st.integers(3, 120), st.integers(0, 119), st.floats(-50, 50)), max_size=4)
)
def test_what_the_estimator_remembers_never_changes_its_result(revisions):
    remembering, values = Estimator(), caesium()
    for length, position, change in revisions:
        values[position] += change
        sources = [source(DAYS[:length], values[:length])]
        result, afresh = estimate(*sources, estimator=remembering), estimate(*sources)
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


def test_a_links_daily_wave_and_bias_do_not_reach_the_estimate():
    mjd, rng = DAYS[0] + np.arange(0.125, 120, 0.25), np.random.default_rng(3)
    values = 20 * (mjd - DAYS[0]) + 7 + 2 * np.sin(2 * np.pi * mjd) + rng.normal(0, 0.3, len(mjd))
    link = replace(source(mjd, values, "ppp", 5.0), sigma_ns=(0.3,) * len(mjd))
    utc = source(DAYS[:90:5], 20 * (DAYS[:90:5] - DAYS[0]) + rng.normal(0, 0.3, 18))
    for last in range(len(mjd) - 4, len(mjd)):
        known = replace(
            link, **{k: getattr(link, k)[:last] for k in ("mjd", "offset_ns", "sigma_ns")}
        )
        found = estimate(utc, known).forecast(mjd[[last]]).offset_ns[0]
        assert found == pytest.approx(20 * (mjd[last] - DAYS[0]), abs=0.6)


def fountain(truth, days, error=0.0):
    gains = truth[days + 1] - truth[days] + 0.03 + error
    return Standard("fountain", *map(tuple, (DAYS[days], DAYS[days + 1], gains, 0.03 + 0 * gains)))


def maser(seed=0):
    rng = np.random.default_rng(seed)
    return (rng.normal(0, 0.05, 120).cumsum() + rng.normal(0, 0.1, 120)).cumsum()


def test_a_standards_runs_carry_the_time_on_from_the_last_published_value():
    truth = maser()
    utc, runs = (
        source(DAYS[:80:5], truth[:80:5]),
        fountain(truth, np.flatnonzero(np.arange(119) % 4)),
    )
    alone, helped = ahead(estimate(utc), 0), ahead(estimate(utc, standards=(runs,)), 0)
    assert abs(helped.offset_ns[0] - truth[-1]) < min(1.0, helped.half_width_ns[0])
    assert helped.sigma_ns[0] < alone.sigma_ns[0] / 3


def test_a_standard_that_changes_is_reported_and_is_followed_only_without_witnesses():
    truth, days = maser(), np.arange(119)
    utc, runs = source(DAYS[:80:5], truth[:80:5]), fountain(truth, days, 9.0 * (days >= 100))
    result = estimate(utc, standards=(runs,))
    assert verdicts(result) == [(DAYS[101], "rate step", "unknown")]
    assert ahead(result, 0).offset_ns[0] == pytest.approx(truth[-1] + 9 * 19, abs=10)
    result = estimate(utc, standards=(runs,), witnessed=ALWAYS)
    assert verdicts(result) == [(DAYS[101], "rate step", "reference")]
    assert ahead(result, 0).offset_ns[0] == pytest.approx(truth[-1], abs=5)


def test_a_maser_that_is_retuned_gets_wider_intervals_and_is_followed_sooner():
    days = 60_000.0 + np.arange(0, 800, 5)
    noise = np.random.default_rng(0).normal(0, 1, len(days))
    steady = 0.02 * (days - days[0]) ** 2 + noise
    retuned = steady - sum(8 * np.maximum(days - 60_000 - at, 0) for at in (202, 401, 603, 790))
    calm, result = (
        estimate(source(days[:-1], steady[:-1])),
        estimate(source(days[:-1], retuned[:-1])),
    )
    month = days[-1:] + 30
    assert result.forecast(month).half_width_ns > 150 > 5 * calm.forecast(month).half_width_ns
    result = estimate(source(days, retuned))
    assert result.set_aside() == () and verdicts(result)[-1] == (days[-1], "rate step", "unknown")
    expected = 0.02 * 825**2 - 8 * (4 * 825 - 202 - 401 - 603 - 790)
    assert result.forecast(month).offset_ns[0] == pytest.approx(expected, abs=150)


def fine_link(mjd, values):
    return replace(source(mjd, values, "fibre", 5.0), sigma_ns=(0.01,) * len(mjd))


def test_a_links_jump_within_a_point_is_a_time_step():
    mjd = DAYS[0] + np.arange(0.125, 30, 0.25)
    values = np.random.default_rng(0).normal(0, 0.7, len(mjd)).cumsum()
    values += 60 * np.clip(np.arange(len(mjd)) - 99.5, 0, 1)
    assert verdicts(estimate(fine_link(mjd, values))) == [(mjd[100], "time step", "unknown")]


def test_a_very_fine_link_does_not_make_the_authoritys_noise_look_like_a_step():
    mjd, rng = DAYS[0] + np.arange(0.125, 50, 0.25), np.random.default_rng(0)
    truth = (rng.normal(0, 0.005, len(mjd)).cumsum() + rng.normal(0, 0.01, len(mjd))).cumsum()
    utc = source(DAYS[4:50:5], np.interp(DAYS[4:50:5], mjd, truth) + rng.normal(0, 0.3, 10))
    link = fine_link(mjd, truth + 4 + rng.normal(0, 0.01, len(mjd)))
    result = estimate(
        replace(utc, noise_ns=0.5), link, settings=replace(UNLIMITED, white_fm_ns=0.2)
    )
    assert (result.steps, result.set_aside()) == ((), ())
