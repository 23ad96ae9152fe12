"""SIGKILL at every database statement, commit and byte exchange, from approval to confirmation.

The daemon is a forked process on a real database file. What the microstepper was told, and how many
readings were committed, goes to a journal that outlives it.
"""

import json
import os
import shutil
import signal
import traceback

import numpy as np
import pytest
from sqlalchemy import Engine, event, func, select

from timesteer.simulation.wiring import MemoryTransport
from timesteer.store import audit, backups, commands, tables

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def in_a_process(work, *arguments):
    if pid := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    try:
        work(*arguments)
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def count_readings(connection):
    return connection.scalar(select(func.count()).select_from(tables.readings))


def live_until(bench, point, journal):
    points = []

    def note(**entry):
        with journal.open("a") as file:
            print(json.dumps({"time_ns": bench.time.time_ns, **entry}), file=file)

    def reach(name):
        points.append(name)
        if len(points) - 1 == point:
            note()
            os.kill(os.getpid(), signal.SIGKILL)

    def write(transport, data, original=MemoryTransport.write):
        setting = data.startswith(b"FFOF ")
        reach("before a setting" if setting else "bytes")
        original(transport, data)
        if setting:
            note(sent=data.decode())
            reach("after a setting")

    bench.restart()
    MemoryTransport.write = write
    event.listen(Engine, "before_cursor_execute", lambda *given: reach(given[2].split()[0]))
    event.listen(Engine, "commit", lambda _: reach("COMMIT"))
    for _ in range(3):
        bench.apply()
        bench.measure(9)
        note(readings=bench.read(count_readings))
    note(points=points)


def kill_and_recover(bench, point, approved):
    journal = bench.lab.folder / "journal"
    assert in_a_process(live_until, bench, point, journal) == -signal.SIGKILL
    entries = [json.loads(line) for line in journal.read_text().splitlines()]
    for entry in entries:
        bench.time.time_ns = entry["time_ns"]
        bench.device.exchange(entry.get("sent", "").encode())
    bench.restart()
    assert bench.read(count_readings) >= max(entry.get("readings", 0) for entry in entries)
    for _ in range(4):
        bench.measure(6)
        bench.apply()
    present, trail = bench.setting, bench.read(audit.newest, 100, 1)
    kinds = [each.kind for each in trail]
    assert present.read_back == bench.device.frequency_offset
    assert present.verdict in ("confirmed", "consistent") and not bench.read(commands.intended)
    assert len(bench.settings_sent) == kinds.count("read_back") <= approved
    assert bench.state_of(1) in (("pulling", "withdrawn") if approved else ("waiting", "expired"))
    assert all(line in trail[kinds.index("intent")].detail for line in bench.settings_sent)
    assert (bench.holds, bench.job_errors, backups.verify(bench.daemon.context.database)[1]) == (
        [],
        [],
        [],
    )


def run_kills(bench, approved, choose):
    if approved:
        bench.approve_only()
    bench.daemon.close()
    bench.daemon.close = lambda: None
    folder, saved = bench.lab.folder, bench.lab.folder.with_name("saved")
    shutil.copytree(folder, saved)

    def afresh():
        shutil.rmtree(folder)
        shutil.copytree(saved, folder)

    assert in_a_process(live_until, bench, -1, folder / "journal") == 0
    names = json.loads((folder / "journal").read_text().splitlines()[-1])["points"]
    chosen, failed = choose(names), []
    for point in chosen:
        afresh()
        failed += [(point, names[point])] * bool(
            in_a_process(kill_and_recover, bench, point, approved)
        )
    print(f"FIGURE {len(chosen)} kills at {len(names)} points: {len(failed)} failed")
    assert chosen and failed == []


def test_kills_around_the_setting_apply_it_at_most_once(bench):
    def around_the_setting(names):
        sent = names.index("before a setting")
        commits = [n for n, name in enumerate(names) if name == "COMMIT"]
        intent, result = max(n for n in commits if n < sent), min(n for n in commits if n > sent)
        seeded = np.random.default_rng(0).choice(len(names), 3).tolist()
        return [intent, sent, sent + 1, result, result + 1, *seeded]

    run_kills(bench, True, around_the_setting)


@pytest.mark.soak
@pytest.mark.parametrize(("approved", "every"), [(True, 1), (False, 2)])
def test_kills_at_every_point(bench, approved, every):
    run_kills(bench, approved, lambda names: range(0, len(names), every))
