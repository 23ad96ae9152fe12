import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from timesteer.metrology.averages import phase_at_midnight, phase_average, window_start
from timesteer.metrology.humidity import absolute_humidity_g_m3
from timesteer.metrology.lines import fit_line, fit_line_robustly


@given(st.integers(40_000, 90_000))
def test_windows_open_on_days_that_end_in_nine(mjd):
    assert window_start(mjd) % 10 == 9
    assert 0 <= mjd - window_start(mjd) < 10


def test_average_of_a_full_window_is_the_plain_mean():
    values = np.random.default_rng(0).normal(0, 30, 10).cumsum()
    assert phase_average(np.arange(10.0), values).value == pytest.approx(values.mean())


@given(st.sets(st.integers(0, 9), min_size=2), st.floats(-1e4, 1e4))
def test_no_gap_biases_the_average_of_a_running_phase(present, rate):
    days = np.array(sorted(present), dtype=float)
    average = phase_average(days, 500 + rate * days)
    assert average.value == pytest.approx(np.mean(500 + rate * np.arange(10)), abs=1e-6)
    assert average.count == len(present)


def test_one_day_gives_no_average_of_a_phase():
    assert phase_average(np.array([2.0]), np.array([7.0])) is None


def test_midnight_is_not_extrapolated_to():
    assert phase_at_midnight(np.array([-0.2, -0.1]), np.array([1.0, 2.0])) is None
    assert phase_at_midnight(np.array([-0.1, 0.3]), np.array([1.0, 5.0])).value == pytest.approx(2)


@given(st.integers(0, 29), st.sampled_from([-1e8, -50.0, 50.0, 1e8]))
def test_a_false_trigger_moves_no_line(position, error):
    x = np.linspace(-1, 1, 30)
    y = 3 + 130 * x + np.random.default_rng(1).normal(0, 0.03, 30)
    y[position] += error
    line = fit_line_robustly(x, y)
    assert (line.value, line.slope) == pytest.approx((3, 130), abs=0.03)
    assert line.count == 29


def test_line_agrees_with_scipy():
    from scipy.stats import linregress

    x, y = np.random.default_rng(2).normal(size=(2, 12))
    line, expected = fit_line(x, y), linregress(x, y)
    assert (line.value, line.slope, line.slope_sigma) == pytest.approx(
        (expected.intercept, expected.slope, expected.stderr)
    )


@pytest.mark.parametrize(("celsius", "grams"), [(0, 4.85), (10, 9.40), (20, 17.30), (30, 30.38)])
def test_saturated_air_holds_the_tabulated_vapour_density(celsius, grams):
    assert absolute_humidity_g_m3(celsius, 100) == pytest.approx(grams, rel=0.005)
    assert absolute_humidity_g_m3(celsius, 40) == pytest.approx(0.4 * grams, rel=0.005)
