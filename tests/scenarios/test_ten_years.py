"""Bava's Cs9, the worst clock of the paper, under the real daemon. Simulated."""

import numpy as np
import pytest

from tests.bench import START_DAY
from timesteer.simulation.fast_forward import SLOW_JOBS

DAYS = 3655
DAILY = [(1, seed) for seed in (1, 2, 3)]
pytestmark = pytest.mark.soak


def steer_for_years(make_bench, bound_ns, interval_days, **options):
    settings = {"steering": {"bound_ns": bound_ns, "interval_days": interval_days}}
    if interval_days > 1:  # the room would make these runs twice as long
        settings["sensors"] = None
    bench = make_bench(settings, clocks=("cs9",), **options)
    bench.apply()
    bench.resting = SLOW_JOBS
    for _ in range(-(-DAYS // interval_days)):
        bench.run_days(interval_days)
        bench.approve()
    bench.resting = ()
    bench.run_jobs()
    scored = START_DAY + np.arange(730, DAYS, 1 / 24)
    errors_ns = np.array([bench.lab.utc_minus_lab_ns(mjd) for mjd in scored])
    largest_ns = np.abs(errors_ns).max()
    print(f"{options}: largest {largest_ns:.0f} ns, rms {np.sqrt(np.mean(errors_ns**2)):.0f} ns")
    assert (bench.holds, bench.job_errors) == ([], [])
    assert bench.lab.output.steps_ns == []
    fit = bench.status.fits["cs9"].fit
    assert abs(fit.amplitude) / 1e-13 == pytest.approx(2.4, abs=0.2)
    assert (fit.frequency / 1e-13, fit.drift_per_year / 1e-13) == pytest.approx(
        (15.2, 0.6), abs=0.3
    )
    return largest_ns


@pytest.mark.parametrize(("interval_days", "seed"), [(3, 1), *DAILY])
def test_with_daily_common_view_it_stays_within_200_ns(make_bench, interval_days, seed):
    assert steer_for_years(make_bench, 200, interval_days, seed=seed) < 200


@pytest.mark.parametrize(("interval_days", "seed"), [(5, 1), *DAILY])
def test_on_monthly_utc_alone_it_stays_within_a_microsecond(make_bench, interval_days, seed):
    options = {"seed": seed, "common_view": False, "poll_hours": 3}
    assert steer_for_years(make_bench, 1000, interval_days, **options) < 1000
