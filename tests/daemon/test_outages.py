"""The database away, the disk full, and a leap second."""

import resource
import signal
from contextlib import contextmanager

import numpy as np
import pytest

from tests.console.test_app import metrics
from timesteer.daemon.acquisition.spool import Spool
from timesteer.store import readings, tracks
from timesteer.store.readings import Quantity, Reading, SeriesKey

MASTER = SeriesKey("cs6", Quantity.OFFSET)


def assert_none_lost(bench):
    days = bench.read(lambda c: readings.between(c, MASTER, 0, 2**62, origin_ns=0).days)
    assert (
        np.diff(days) == pytest.approx(0.125, abs=1e-3)
        and days[-1] * 86_400e9 > bench.time.now_ns() - 11e12
    )
    assert bench.daemon.inbox.spool.size_bytes == bench.daemon.inbox.dropped == 0


@contextmanager
def full_disk():
    """No file of this process can be written to."""
    limits, handler = (
        resource.getrlimit(resource.RLIMIT_FSIZE),
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN),
    )
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.mark.sqlite
def test_on_a_full_disk_nothing_is_sent_and_no_reading_is_lost(bench):
    bench.approve_only()
    bench.lab.publish = lambda: None
    with full_disk():
        bench.measure(12)
        bench.run_jobs()
    assert bench.settings_sent == [] and bench.activity("job", "store").failing
    bench.measure(3)
    bench.apply()
    assert len(bench.settings_sent) == 1
    assert_none_lost(bench)


def test_while_the_server_is_away_readings_wait_on_disk_and_steering_holds(make_bench, postgresql):
    url = postgresql.new_database()
    bench, name = make_bench({"database": {"url": url}}).until_proposal(), url.rpartition("/")[2]
    bench.approve_only()
    known_tracks = bench.read(tracks.last_id)
    postgresql.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
    postgresql.execute(
        f"SELECT pg_terminate_backend(pid, 9000) FROM pg_stat_activity WHERE datname = '{name}'"
    )
    bench.measure(9)
    bench.run_jobs()
    found = metrics(bench)
    assert (found["timesteer_database_up",], bench.settings_sent) == (0, [])
    assert found["timesteer_spool_bytes",] > 0
    postgresql.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
    bench.restart()
    bench.measure(3)
    bench.apply()
    assert len(bench.settings_sent) == 1 and bench.read(tracks.last_id) == known_tracks + 6
    assert_none_lost(bench)


def test_a_crash_while_the_spool_is_emptied_stores_nothing_twice(make_bench, monkeypatch):
    bench = make_bench(common_view=False)
    with monkeypatch.context() as patch:
        patch.setattr(readings, "append", None)
        bench.measure(12)
    with bench.daemon.inbox.spool.segments()[0].open("a") as file:
        file.write('["cs6", "offs')
    with monkeypatch.context() as patch:
        patch.setattr("pathlib.Path.unlink", None)
        bench.daemon.store_readings()
    bench.restart()
    bench.measure(3)
    assert "Dropped lines of the spool" in bench.attention
    bench.daemon.inbox.dropped -= 1
    assert_none_lost(bench)


def test_the_spool_is_bounded(tmp_path):
    spool, batch = Spool(tmp_path / "spool", 1000), [Reading(MASTER, 1, 0.1 + 0.2)] * 10
    assert [spool.append(batch) for _ in range(2)] == [True, False]
    with spool.taking(spool.segments()[0]) as taken:
        assert taken == (batch, 0)
    assert spool.segments() == []


@pytest.mark.parametrize("seconds", [1, -1])
def test_a_leap_second_disturbs_nothing(make_bench, seconds):
    plain, leaping = (
        make_bench({"steering": {"dead_band_ns_per_day": 0}}).until_proposal() for _ in range(2)
    )
    for bench in (plain, leaping):
        bench.approve()
        bench.measure(18)
    leaping.time.date_error_ns = -seconds * 10**9
    for bench in (plain, leaping):
        bench.measure(6.01)
        bench.run_jobs()
        bench.approve()
    assert (leaping.holds, leaping.job_errors, len(leaping.settings_sent)) == ([], [], 2)
    assert leaping.lab.output.rate_ns_per_day == pytest.approx(
        plain.lab.output.rate_ns_per_day, abs=0.01
    )
