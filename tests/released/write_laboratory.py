"""Has a release run a simulated laboratory, and keeps what it stored and printed.

Copy `tests/released` into a checkout of the release, and run there:

    PYTHONPATH=service python -m tests.released.write_laboratory

Then copy back the folder that is named after its schema: 0001 for 112d1e0, 0005 for 05b15ef.
"""

import json
import lzma
import os
import shutil
import tempfile
from pathlib import Path
from unittest.mock import patch

from sqlalchemy.exc import OperationalError

from tests.bench import START_DAY, Bench
from tests.released.laboratories import FOLDER, HERE, PASSWORD, dump, load, pack, query
from tests.released.running import run

UNSTEERED_DAYS = 510  # a seasonal fit needs 450, and Circular T comes late
PRINTED_SINCE_0001 = ["status", "events --limit 1000", "proposals list", "exclusions list"]
PRINTED_SINCE_0005 = ["accounts list", "tokens list", "clock-steps list", "db verify"]
EXPORTS = [
    *(f"csv {name}" for name in ("cs6", "room", "circular_t", "common_view", "ensemble")),
    "csv corrections",
    "csv cs5 --values raw",
    "csv cs5 --values ten-day",
    "stable32 cs5 --against circular_t",
    "bipm-daily",
    "bipm-monthly --month 2024-06",
]


def do(bench, line, **options):
    """Run a command at the bench's present instant."""
    stopped = {"host_ns": 0, "virtual_ns": bench.time.time_ns, "speed": 1e-30}
    bench.configure({"virtual_time": stopped})
    result = run(*line.split(), **options)
    assert result.status == 0, (line, result.err)
    return result.out


def steer(bench):
    """Long unsteered; then stepped to UTC, and steered for a few days."""
    bench.run_jobs()
    newcomers = {bench.lab.sensor: 170, bench.lab.counters["cs5"]: 230}  # to keep the files small
    for device in newcomers:
        device.silent = True
    for device, days in newcomers.items():
        bench.measure(24 * days)
        device.silent = False
    bench.measure(24 * (UNSTEERED_DAYS - sum(newcomers.values())))
    do(bench, "hold --reason aligning")
    do(
        bench,
        f"exclusions add room --from {START_DAY + 430} --to {START_DAY + 432} --reason painted",
    )
    do(
        bench,
        f"exclusions add cs5 --from {START_DAY + 440} --to {START_DAY + 441} --reason mistaken",
    )
    do(bench, "exclusions undo 2 --reason sound")
    bench.poll_hours = 3
    bench.install_common_view()
    bench.run_days(5)
    offset_ns = bench.lab.utc_minus_lab_ns(bench.lab.now_mjd())
    do(bench, f"step --by-ns {offset_ns:.0f} --reason aligning --yes")
    bench.apply()
    bench.run_days(1)
    do(bench, "resume --reason aligned")
    bench.run_days(1)
    do(bench, f"proposals reject {bench.proposal.id} --reason later")
    bench.run_days(1)
    bench.approve()
    bench.run_days(5)


def use_what_0005_added(bench):
    """Returns a token."""
    from timesteer.simulation.emulators.hp5071a import HP5071AEmulator

    bench.lab.counters["health"] = HP5071AEmulator(lambda *_: None)
    clocks = {
        "cs6": {"bipm_code": 1400006},
        "cs5": {"bipm_code": 1400005, "health": {"driver": "5071a", "port": "ports/tic-health"}},
    }
    age_days = int(bench.lab.now_mjd()) - START_DAY
    lab = {"bipm_code": 10099, "bipm_letters": "SI"}
    bench.configure({"lab": lab, "clocks": clocks, "database": {"keep_raw_days": age_days - 1}})
    bench.restart()
    bench.commission()
    Path("past.csv").write_text(
        f"mjd,rate_ns_per_day,step_ns\n{START_DAY - 20},1.5,0\n{START_DAY - 10},0,-15\n"
    )
    do(bench, "import past.csv")
    do(bench, f"clock-steps add cs5 --at {START_DAY + 480.5} --time-ns 2 --reason moved")
    do(bench, "accounts add duty --role operator", typed=PASSWORD)
    do(bench, "accounts add guest --role viewer", typed=PASSWORD)
    token = do(bench, "tokens add duty --label nightly").strip()
    bench.run_days(1)
    rate = bench.proposal.course.pull_rate_ns_per_day + 0.5
    do(bench, f"proposals try {bench.proposal.id} --rate-ns-per-day {rate} --propose gentler")
    return token


def keep_backup_and_spool(bench, script, kept):
    load(Path("plain.db"), script)  # which names no folder
    bench.configure({"database": {"path": "plain.db"}})
    do(bench, "db backup backup.db")
    (kept / "backup.xz").write_bytes(lzma.compress(Path("backup.db").read_bytes()))
    away = OperationalError("", None, OSError("the database is away"))
    with patch.object(bench.daemon.context.database, "write", side_effect=away):
        bench.measure(24)
    shutil.copytree("timesteer.db.spool", kept / "spool")
    shutil.copytree("archive", kept / "archive")


def write(folder):
    settings = {"limits": {"max_change_ns_per_day": 300, "max_cumulative_ns_per_day": 900}}
    bench = Bench(folder, settings, clocks=("cs6", "cs5"), common_view=False, poll_hours=24)
    database = bench.config.database.path
    [(schema,)] = query(database, "select * from alembic_version")
    shutil.rmtree(kept := HERE / schema, ignore_errors=True)
    kept.mkdir()
    steer(bench)
    lines, exports = PRINTED_SINCE_0001, []
    if schema >= "0005":
        (kept / "token.txt").write_text(use_what_0005_added(bench))
        lines, exports = lines + PRINTED_SINCE_0005, [f"export {each}" for each in EXPORTS]
    bench.daemon.stop()
    assert bench.job_errors == []
    lines = lines + [f"proposals show {n}" for n in range(1, bench.proposal.id + 1)]
    printed = {line: do(bench, line) for line in [f"{x} --format json" for x in lines] + exports}
    pack(kept / "printed.json.gz", json.dumps(printed).replace(str(folder), FOLDER).encode())
    pack(kept / "database.sql.gz", (script := dump(database)).encode())
    shutil.copy(bench.config_path, kept)
    if schema >= "0005":
        keep_backup_and_spool(bench, script, kept)


if __name__ == "__main__":
    os.environ["SUDO_USER"] = "tester"
    with tempfile.TemporaryDirectory() as temporary:
        os.chdir(temporary)
        write(Path(temporary))
