import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import curve_fit

from timesteer.metrology.averages import phase_averages
from timesteer.metrology.seasonal import fit_seasonal

TABLE_4 = {
    "Cs1": (-1.0, -2.5, -0.6, 30),
    "Cs3": (-2.9, 0.9, -0.5, -30),
    "Cs5": (8.0, -0.2, 1.2, 0),
    "Cs6": (2.5, -0.4, 1.1, 0),
    "Cs9": (15.2, 0.6, -2.4, 40),
}
FIRST_CENTRE = 46_233.5


def frequency(x, b, c, amplitude, e):
    return b + c * x / 365.25 + amplitude * np.sin(2 * np.pi / 365.25 * (x + e))


def averages_of(mjd, offset_ns):
    averages = phase_averages(mjd, offset_ns)
    return np.array(list(averages)) + 4.5, np.array([each.value for each in averages.values()])


def record(parameters, days):
    mjd = 46_229.0 + np.arange(days)
    gained = cumulative_trapezoid(frequency(mjd - FIRST_CENTRE, *parameters), initial=0)
    return mjd, -8.64 * gained


@pytest.mark.parametrize("clock", TABLE_4)
def test_fit_returns_the_parameters_of_table_4(clock):
    fit = fit_seasonal(*averages_of(*record(TABLE_4[clock], 830)))
    found = (1e13 * fit.frequency, 1e13 * fit.drift_per_year, 1e13 * fit.amplitude, fit.phase_days)
    assert found == pytest.approx(TABLE_4[clock], abs=0.002)


def test_linear_solution_is_the_minimum_that_iteration_finds():
    mjd, offset_ns = record(TABLE_4["Cs9"], 830)
    dates, phase = averages_of(
        mjd, offset_ns + np.random.default_rng(0).normal(0, 22, 830).cumsum()
    )
    x, y = dates[:-1] + 5 - dates[0], -np.diff(phase) / 86.4
    (_, _, amplitude, e), _ = curve_fit(frequency, x, y, p0=(15, 0, -2, 30))
    fit = fit_seasonal(dates, phase)
    assert 1e13 * fit.amplitude == pytest.approx(amplitude, rel=0.003)
    assert fit.phase_days == pytest.approx(e, abs=0.01)


def test_missing_windows_do_not_bias_the_fit():
    dates, phase = averages_of(*record(TABLE_4["Cs9"], 830))
    kept = np.r_[0:20, 31:83]
    assert 1e13 * fit_seasonal(dates[kept], phase[kept]).amplitude == pytest.approx(-2.4, abs=0.002)


def test_a_short_record_gets_no_fit():
    assert fit_seasonal(*averages_of(*record(TABLE_4["Cs9"], 400))) is None
    assert fit_seasonal(np.array([]), np.array([])) is None
