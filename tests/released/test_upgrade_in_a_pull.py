"""Databases that release 05b15ef left with a rate that must end. `write_0005.py` made them."""

import pytest

from tests.released.laboratories import HERE, put_back, query
from timesteer.store import proposals


def left_by_the_release(make_bench, case):
    bench = make_bench({"sensors": None}, common_view=False)
    put_back(bench, HERE / f"0005-{case}.sql.gz")
    assert query(bench.config.database.path, "select * from alembic_version") == [("0005",)]
    bench.restart()
    return bench


@pytest.mark.sqlite
@pytest.mark.parametrize("case", ["pulling", "unanswered", "entered_again"])
def test_its_pull_ends_on_time(make_bench, case):
    bench = left_by_the_release(make_bench, case)
    plan, bench.resting = bench.read(proposals.get, 1), ("propose",)
    bench.apply()
    bench.measure((plan.pull_ends_ns - bench.time.now_ns()) / 3600e9 - 0.1)
    bench.apply()
    assert bench.true_rate == pytest.approx(plan.course.pull_rate_ns_per_day, abs=1e-3)
    bench.run_days(1)
    assert bench.true_rate == pytest.approx(plan.course.hold_rate_ns_per_day, abs=1e-3)
    assert (len(bench.settings_sent), bench.holds, bench.job_errors) == (1, [], [])


@pytest.mark.sqlite
def test_its_trial_rate_ends_at_once(make_bench):
    bench = left_by_the_release(make_bench, "trial")
    assert abs(bench.true_rate) > 200
    bench.apply()
    assert (bench.true_rate, bench.holds) == (0, [])
