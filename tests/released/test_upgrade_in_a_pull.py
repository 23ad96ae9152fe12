"""Databases that release 05b15ef left with a rate that must end. `write_0005.py` made them."""

import gzip
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from timesteer.store import proposals


def left_by_the_release(make_bench, case):
    """The virtual microstepper is taken through the settings of that laboratory."""
    bench = make_bench({"sensors": None}, common_view=False)
    bench.daemon.close()
    path, dump = bench.config.database.path, Path(__file__).with_name(f"0005-{case}.sql.gz")
    path.unlink()
    script = gzip.decompress(dump.read_bytes()).decode().replace("FOLDER", str(path.parent))
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)
        assert connection.execute("select * from alembic_version").fetchall() == [("0005",)]
        for time_ns, setting, purpose, outcome in connection.execute(
            "select time_ns, setting, purpose, outcome from commands order by id"
        ):
            bench.time.time_ns = time_ns
            if (purpose, outcome) != ("restore", "intended"):
                bench.device.set_frequency(setting)
        (bench.time.time_ns,) = connection.execute("select max(time_ns) from events").fetchone()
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
