"""Every reading that a log offers is stored once, or is reported."""

import json
import signal
import sqlite3
import time
from contextlib import closing

import pytest

from tests.bench import wait_for
from tests.storage import process
from tests.storage.conftest import value_at


def has_started(lab):
    return '"listening"' in lab.err.read_text()


def change(lab, sql):
    with closing(sqlite3.connect(lab.database, timeout=60)) as connection:
        connection.execute(sql)


def test_a_kill_while_readings_are_spooled_doubles_none_and_a_bad_line_is_reported(lab):
    seconds, log = range(lab.now - 100, lab.now), lab.folder / "log/a.tic"
    lab.load([lab.now - 1000])
    refuse = "BEFORE INSERT ON readings BEGIN SELECT RAISE(ABORT, 'away'); END"
    change(lab, f"CREATE TRIGGER away {refuse}")
    process.append_to_log(log, [(at, value_at(at)) for at in seconds])
    with lab.daemon():
        wait_for(lambda: any(f.stat().st_size for f in lab.folder.glob("*.spool/*.jsonl")))
    change(lab, "DROP TRIGGER away")
    process.append_to_log(log, [(lab.now, "1.2.3"), (lab.now + 1, value_at(lab.now + 1))])
    with lab.daemon() as daemon:
        wait_for(lambda: lab.count() >= 102)
        daemon.send_signal(signal.SIGTERM)
        assert daemon.wait() == 0
    found = sorted(at // 10**9 for at, _ in process.in_database(lab.database, "cs1"))
    assert found == [lab.now - 1000, *seconds, lab.now + 1]
    logged = [json.loads(line) for line in lab.err.read_text().splitlines()]
    assert any(e["event"] == "dropped" and "a.tic:101" in e["detail"] for e in logged)
    assert "Dropped readings of tic since" in lab("status").out


@pytest.mark.soak
@pytest.mark.parametrize("spool_mb", [500, 1])
def test_a_day_of_16_channels_at_1_hz_is_caught_up_with_whole(any_lab, storage, spool_mb):
    lab, seconds = any_lab, range(any_lab.now - 86_400, any_lab.now)
    lab.configure([f"cs{n}" for n in range(1, 17)], spool_mb=spool_mb, **storage["database"])
    lines = ((at, *(value_at(at) + n for n in range(16))) for at in seconds)
    process.append_to_log(lab.folder / "log/day.tic", lines)
    last = f"SELECT count(*) FROM readings WHERE series_id = 1 AND time_ns = {seconds[-1]}000000000"
    start = time.monotonic()
    with lab.daemon() as daemon:
        wait_for(lambda: has_started(lab))
        wait_for(lambda: process.query(lab.database, last) == [(1,)], 600)
        daemon.send_signal(signal.SIGTERM)
        daemon.wait()
    print(f"FIGURE {lab.count():,} readings caught up with in {time.monotonic() - start:.0f} s")
    distinct = "SELECT count(DISTINCT time_ns) FROM readings GROUP BY series_id"
    assert process.query(lab.database, distinct) == [(86_400,)] * 16
    assert lab.count() == 16 * 86_400
    assert "dropp" not in lab.err.read_text()
