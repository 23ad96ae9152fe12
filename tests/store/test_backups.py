import gzip
from contextlib import closing

import pytest
from sqlalchemy import select

from tests.storage import process
from timesteer.config.file import load_config
from timesteer.errors import InputError
from timesteer.instants import instant_of
from timesteer.laboratory.databases import database_of
from timesteer.operations import known_faults
from timesteer.store import averages, backups, readings, tables
from timesteer.store.database import Database, _scripts
from timesteer.store.readings import Quantity, Reading, SeriesKey

MASTER = SeriesKey("cs6", Quantity.OFFSET)
HOLDING = ("events", "holds", "actuation")  # a restore adds its hold to these
KEPT = [each for each in tables.metadata.sorted_tables if each.name not in HOLDING]
OLDER = sorted(script.revision for script in _scripts().walk_revisions())[:-1]


def contents(connection):
    """But for the number of a row's import, which older schemas lack."""
    queries = {t: select(*(c for c in t.c if c.name != "import_number")) for t in KEPT}
    return {
        t.name: connection.execute(q.order_by(*t.primary_key)).all() for t, q in queries.items()
    }


def test_a_laboratory_moves_whole_to_another_database_and_steers_on(make_bench, storage, timesteer):
    bench = make_bench(clocks=("cs6", "cs5")).until_proposal()
    bench.approve()
    bench.daemon.store_readings()
    before, first = bench.read(contents), bench.lab.folder / "first.db"

    def db(*arguments):
        return timesteer("db", *arguments, "--config", bench.config_path)

    assert [db("backup", first).status for _ in range(2)] == [0, 2]
    assert "is not empty" in db("restore", first).err and bench.holds == []
    bench.configure({"database": {"path": "new.db", **storage["database"]}})
    assert (db("restore", first).status, db("verify").status) == (0, 0)
    second = first.with_name("second.db")
    assert db("backup", second).status == 0
    with closing(Database(second)) as copy, copy.read() as connection:
        assert contents(connection) == before
    bench.restart()
    assert "was restored" in bench.holds[0] and bench.status.pulling.pull.proposal == 1
    bench.resume("checked")
    bench.run_days(2)
    bench.approve()
    assert (bench.job_errors, len(bench.settings_sent)) == ([], 2)


def test_a_damaged_backup_is_found_out_and_not_restored(bench, timesteer, tmp_path):
    backups.back_up(bench.daemon.context.database, path := tmp_path / "copy.db")
    assert "readings," in timesteer("db", "verify", path, "--format=csv").out
    ((page,),) = process.query(path, "SELECT rootpage FROM sqlite_master WHERE name = 'readings'")
    with path.open("r+b") as file:
        file.seek(4096 * (page - 1))
        file.write(bytes(4096))
    result = timesteer("db", "verify", path)
    assert result.status == 1 and "is damaged" in result.err
    bench.configure({"database": {"path": "new.db"}})
    assert timesteer("db", "restore", path, "--config", bench.config_path).status == 2
    assert not (bench.lab.folder / "new.db").exists()


@pytest.mark.parametrize("revision", OLDER)
def test_postgresql_of_each_schema_is_backed_up_and_opens_whole(bench, postgresql, revision):
    """For SQLite, `tests/released` has databases that the releases wrote."""
    bench.approve()
    bench.daemon.store_readings()
    before = bench.read(contents)
    bench.configure({"database": {"path": "old.db", "url": postgresql.new_database()}})
    with closing(database_of(load_config(bench.config_path))) as old:
        old.migrate(revision)
        with bench.daemon.context.database.read() as source, old.write() as target:
            backups._copy_rows(source, lambda: target)
    bench.restart()
    after = bench.read(contents)
    for name in ("readings", "tracks", "daily_values", "proposals", "commands"):
        assert after[name] == before[name] != []
    with closing(Database(bench.lab.folder / f"old.db.schema-{revision}")) as backup:
        assert backup.revision() == revision
        assert backups.verify(backup)[0]["readings"] == len(before["readings"])
    bench.run_days(2)
    assert bench.job_errors == [] and bench.proposal.id == 2


def test_old_readings_go_to_files_and_their_daily_values_stay(make_bench, storage):
    section = {"database": {"keep_raw_days": 60, **storage["database"]}}
    bench = make_bench(section, common_view=False, poll_hours=12)
    bench.run_days(59)

    def raw():
        return bench.read(lambda c: list(readings.dated(c, MASTER, 0, 2**62)))

    def daily():
        return bench.read(averages.daily, MASTER, 0, 60_050)[1].tolist()

    measured, days = raw(), daily()
    (bench.lab.folder / "archive").write_text("in the way")
    bench.run_days(5)
    assert raw()[0] == measured[0] and "archive" in bench.job_errors[0]
    (bench.lab.folder / "archive").unlink()
    bench.run_jobs()
    files = sorted((bench.lab.folder / "archive/cs6/offset_ns").iterdir())
    rows = [row.split(b",") for f in files for row in gzip.decompress(f.read_bytes()).split()[1:]]
    assert [(int(row[0]), float(row[1])) for row in rows] + raw()[:50] == measured[: len(rows) + 50]
    assert len(files) == 4 and raw()[0][0] >= instant_of(60_004)
    bench.act(lambda c, _: readings.append(c, [Reading(MASTER, instant_of(60_002) + 1, 9e3)]))
    bench.run_days(1)
    assert daily() == days
    with pytest.raises(InputError, match="are archived"):
        bench.act(known_faults.exclude, bench.config, "cs6", (0, instant_of(60_030)), "too late")
