"""What a release stored opens whole. `write_laboratory.py` had each release store it."""

import csv
import gzip
import hashlib
import json
import lzma
import shutil
from contextlib import closing
from types import SimpleNamespace

import pytest

from tests.console.test_app import client_of
from tests.released import browsing
from tests.released.laboratories import FOLDER, HERE, PASSWORD, left_by, load, query, unpack
from tests.released.running import run
from timesteer.steering.decision import METHOD_REVISION
from timesteer.store.database import Database

SCHEMAS = sorted(path.parent.name for path in HERE.glob("*/database.sql.gz"))
WORDING = ("attention", "model")  # of the status
MASTERS_SERIES = 1
OLDER = "made by an older estimator"
only_0005 = pytest.mark.parametrize("lab", ["0005"], indirect=True)


def columns_of(database):
    tables = query(database, "select name from sqlite_master where type = 'table'")
    return {
        table: ", ".join(each[1] for each in query(database, f"pragma table_info({table})"))
        for (table,) in tables
        if table != "alembic_version"
    }


def rows_of(database, columns):
    return {t: set(query(database, f"select {names} from {t}")) for t, names in columns.items()}


@pytest.fixture(params=SCHEMAS)
def lab(request, tmp_path, monkeypatch):
    """No code of today has opened its database yet."""
    bench = left_by(request.param, tmp_path)
    monkeypatch.setenv("TIMESTEER_CONFIG", str(bench.config_path))
    database = bench.config.database.path
    columns = columns_of(database)
    yield SimpleNamespace(
        schema=request.param,
        kept=HERE / request.param,
        bench=bench,
        database=database,
        rows=rows_of(database, columns),
        rows_in=lambda path: rows_of(path, columns),
    )
    bench.daemon.close()


def migrate(lab):
    """Without the daemon's start, which adds to the records."""
    with closing(Database(lab.database)) as database:
        database.migrate()


def is_within(old, new):
    """A later release may add keys and entries."""
    if isinstance(old, dict) and isinstance(new, dict):
        return all(key in new and is_within(value, new[key]) for key, value in old.items())
    if isinstance(old, list) and isinstance(new, list):
        rest = iter(new)
        return all(any(is_within(each, other) for other in rest) for each in old)
    return old == new


def parsed(line, text):
    if line.startswith("export csv"):
        return list(csv.DictReader(text.splitlines()))
    data = json.loads(text) if line.endswith("json") else text
    return {k: v for k, v in data.items() if k not in WORDING} if "status" in line else data


def test_no_row_is_lost_or_changed_and_the_commands_print_what_the_release_printed(lab, tmp_path):
    assert query(lab.database, "select * from alembic_version") == [(lab.schema,)]
    assert [table for table, rows in lab.rows.items() if not rows] == []
    migrate(lab)
    assert lab.rows_in(lab.database) == lab.rows
    for line, text in json.loads(unpack(lab.kept / "printed.json.gz", tmp_path)).items():
        result = run(*line.split())
        assert result.status == 0, (line, result.err)
        assert is_within(parsed(line, text), parsed(line, result.out)), line
        if line.endswith("json"):
            assert run(*line.split()[:-1], "table").out, line
    assert run("db", "verify").status == 0
    exported = csv.DictReader(run("export", "csv", "cs6").out.splitlines())
    daily = dict(row[1:3] for row in lab.rows["daily_values"] if row[0] == MASTERS_SERIES)
    assert {float(r["mjd"]): float(r["offset_ns"]) for r in exported} == pytest.approx(
        daily, abs=1e-6
    )
    assert run("report", "--output", tmp_path / "report.html").status == 0
    assert "simulated operator" in (tmp_path / "report.html").read_text()


def test_the_daemon_backs_it_up_and_runs_on_and_serves_every_page(lab):
    lab.bench.restart()
    assert lab.rows_in(lab.database.with_name(f"timesteer.db.schema-{lab.schema}")) == lab.rows
    client = client_of(lab.bench)
    answers = browsing.pages(client) | browsing.api_reads(client)
    assert {f"/proposals/{row[0]}" for row in lab.rows["proposals"]} <= answers.keys()
    del answers["/healthz"]  # which wants the service's threads
    assert [address for address, each in answers.items() if each.status_code != 200] == []
    lab.bench.run_jobs()
    assert (lab.bench.job_errors, lab.bench.holds, lab.bench.settings_sent) == ([], [], [])


@only_0005
def test_its_password_and_its_token_still_admit(lab):
    lab.bench.restart()
    client, hold = client_of(lab.bench), f"{browsing.API}/hold"
    assert client.post(hold, json={"reason": "by nobody"}).status_code == 401
    bearer = {"Authorization": f"Bearer {(lab.kept / 'token.txt').read_text()}"}
    client.post(hold, json={"reason": "by token"}, headers=bearer)
    assert lab.bench.holds == ["by token"]
    session = client.post(f"{browsing.API}/session", json={"name": "duty", "password": PASSWORD})
    assert session.status_code == 200


@only_0005
def test_its_backup_is_restored_whole(lab, tmp_path):
    backup = tmp_path / "backup.db"
    backup.write_bytes(lzma.decompress((lab.kept / "backup.xz").read_bytes()))
    load(original := tmp_path / "original.db", unpack(lab.kept / "database.sql.gz", FOLDER))
    lab.database.unlink()
    for command in (("verify", backup), ("restore", backup), ("verify",)):
        assert run("db", *command).status == 0
    before, after = lab.rows_in(original), lab.rows_in(lab.database)
    assert [table for table in before if not before[table] <= after[table]] == ["proposals"]
    # The hold of a restore withdraws the proposal that waited.
    assert [row[1] for row in before["proposals"] - after["proposals"]] == ["waiting"]
    assert [row[1] for row in after["proposals"] - before["proposals"]] == ["withdrawn"]


def readings_of_the_master(lab):
    """Those in the archive, and then those in the database."""
    found = []
    for (name,) in query(lab.database, "select file from archives order by id"):
        text = gzip.decompress((lab.database.parent / "archive" / name).read_bytes()).decode()
        rows = csv.DictReader(text.splitlines())
        found += [(int(row["time_ns"]), float(row["value"]), float(row["raw"])) for row in rows]
    kept = f"select time_ns, value, raw from readings where series_id = {MASTERS_SERIES}"
    return found + sorted(query(lab.database, kept))


@only_0005
def test_its_spool_is_delivered_and_steered_on_and_its_archive_goes_on(lab, tmp_path):
    bench, (segment,) = lab.bench, (lab.kept / "spool").iterdir()
    shutil.copytree(segment.parent, spool := tmp_path / "timesteer.db.spool")
    items = [json.loads(line) for line in segment.read_text().splitlines()]
    readings = {tuple(item) for item in items if item[0] != "gps"}
    tracks = {(item[1],) for item in items if item[0] == "gps"}
    bench.time.time_ns = max(reading[2] for reading in readings)
    bench.restart()
    bench.daemon.store_readings()
    stored = "select source, quantity, time_ns, value, raw from readings, series"
    assert readings <= set(query(lab.database, f"{stored} where series.id = series_id"))
    assert tracks and tracks <= set(query(lab.database, "select line from tracks"))
    assert list(spool.iterdir()) == []
    measured = readings_of_the_master(lab)
    bench.run_jobs()
    assert len(list(tmp_path.glob("archive/cs6/offset_ns/*"))) == 2
    assert readings_of_the_master(lab) == measured
    assert (bench.job_errors, bench.holds) == ([], [])
    assert (bench.proposal.id, bench.proposal.state) == (len(lab.rows["proposals"]) + 1, "waiting")


@pytest.mark.parametrize("lab", ["0001"], indirect=True)
def test_recompute_says_that_an_older_estimator_made_a_proposal_or_its_amendment(lab):
    migrate(lab)
    assert run("proposals", "try", 3, "--rate-ns-per-day", -31, "--propose", "gentler").status == 0
    for number in (1, 4):
        result = run("proposals", "recompute", number)
        assert result.status == 1 and "They differ" in result.out and OLDER in result.out


@only_0005
def test_its_proposals_come_out_the_same_unless_the_methods_revision_is_raised(lab):
    migrate(lab)
    for number, *_ in lab.rows["proposals"]:
        result = run("proposals", "recompute", number)
        assert (OLDER in result.out) == (METHOD_REVISION > 2)
        assert result.status == 0 or OLDER in result.out, "Raise METHOD_REVISION."


def test_no_released_migration_is_edited():
    for line in (HERE / "migrations.sha256").read_text().splitlines():
        digest, name = line.split()
        assert hashlib.sha256((HERE.parents[1] / name).read_bytes()).hexdigest() == digest, name
