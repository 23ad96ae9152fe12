"""The archive loses nothing, doubles nothing, and is read by `export`."""

import pytest

from tests.bench import wait_for
from tests.cli.printed import column
from tests.storage import process
from tests.storage.conftest import run_jobs, value_at


@pytest.fixture
def day(lab):
    """A reading a minute, 70 days ago."""
    lab.configure(keep_raw_days=60)
    start = (lab.now // 86_400 - 70) * 86_400
    return list(range(start, start + 86_400, 60))


def archive(lab):
    lab.age_imports()
    run_jobs(lab, "average", "retention")


def archived(lab):
    return sorted(value for _, value in process.in_archive(lab.folder / "archive", "cs1"))


def values(seconds):
    return [value_at(at) for at in seconds]


def test_a_restored_backup_takes_nothing_from_the_archive(lab, day):
    lab.load([*day[:120], lab.now - 2])
    lab.age_imports()
    assert lab("db", "backup", lab.folder / "early.db").status == 0
    lab.load([*day, lab.now - 1])
    archive(lab)
    assert archived(lab) == sorted(values(day))

    lab.configure(keep_raw_days=60, path="restored.db")
    assert lab("db", "restore", lab.folder / "early.db").status == 0
    before = lab.exported()
    with lab.daemon():
        wait_for(lambda: lab.count() == 1)
    assert archived(lab) == sorted(values(day))
    assert lab.exported() == before == values([*day, lab.now - 2])


def test_an_archived_day_is_not_stored_again_by_an_import_or_a_log(lab, day):
    lab.load([*day[1:], lab.now - 2])
    archive(lab)
    assert lab.load([*day, lab.now - 1]) == 2
    process.append_to_log(lab.folder / "log/old.tic", zip(day, values(day), strict=True))
    archive(lab)
    assert archived(lab) == sorted(values(day)) and lab.count() == 2

    file = lab.file_of(day[:3])
    file.write_text(file.read_text().replace(f",{value_at(day[1])}", ",-1"))
    assert "1 values differ from stored ones" in lab("import", file).err


def test_export_keeps_to_span_and_exclusions_and_names_what_the_archive_lacks(lab, day):
    lab.load([*day, lab.now - 1])
    mjd = 40_587 + day[0] // 86_400
    span = "--from", mjd + 0.5001, "--to", mjd + 1
    assert lab("exclusions", "add", "cs1", *span, "--reason", "a loose cable").status == 0
    archive(lab)
    assert lab.count() == 1 and lab.exported() == values([*day[:721], lab.now - 1])
    part = lab("export", "stable32", "cs1", "--values=raw", "--to", mjd + 0.25)
    assert (len(part.out.splitlines()), part.err) == (2 + 361, "")

    (file,) = (lab.folder / "archive").rglob("*.gz")
    file.write_bytes(file.read_bytes()[:-50])
    assert f"{file}: cannot be read whole" in lab("export", "csv", "cs1", "--values=raw").err
    file.unlink()
    assert f"{file} cannot be found" in lab("export", "csv", "cs1", "--values=raw").err
    assert "may now be stored twice" in lab("import", lab.file_of(day)).err


def test_a_damaged_file_stays_and_is_reported(lab, day):
    lab.load([*day, lab.now - 1])
    damaged = lab.folder / f"archive/cs1/offset_ns/{40_587 + day[0] // 86_400}-1.csv.gz"
    damaged.parent.mkdir(parents=True)
    damaged.write_bytes(b"\x1f\x8b cut short")
    archive(lab)
    assert damaged.read_bytes() == b"\x1f\x8b cut short"
    assert "cannot be read whole" in lab("status").out
    damaged.unlink()
    assert archived(lab) == sorted(values(day))
    assert lab("export", "csv", "cs1", "--values=raw").err == ""


def test_after_a_restore_the_archive_gives_back_its_daily_values(lab, day):
    def daily():
        return lab("export", "csv", "cs1").out

    lab.load([lab.now - 2])
    assert lab("db", "backup", lab.folder / "early.db").status == 0
    lab.load([*range(day[0] - 4 * 86_400, day[-1], 600), lab.now - 1])
    archive(lab)
    before, files = daily(), archived(lab)
    lab.configure(keep_raw_days=60, path="restored.db")
    (lab.folder / "timesteer.db.spool").mkdir()
    (lab.folder / "timesteer.db.spool/000000001-a.jsonl").touch()
    assert "still wait in" in lab("db", "restore", lab.folder / "early.db").err
    archive(lab)
    assert (daily(), archived(lab), lab.count()) == (before, files, 1)
    assert len(before.split()) >= 1 + 5


def test_nothing_is_archived_while_the_archives_disk_is_away(lab, day):
    lab.load([*day, lab.now - 2])
    archive(lab)
    (lab.folder / "archive").rename(lab.folder / "unmounted")
    lab.load([day[0] - 60, lab.now - 1])
    archive(lab)
    assert "Mount its disk" in lab("status").out and not (lab.folder / "archive").exists()


def test_an_export_imported_again_adds_nothing_though_stamps_are_finer_than_its_own(lab, day):
    stamps = [f"{at}.{at * 7919 % 10**6:06}" for at in (*day, *range(lab.now - 60, lab.now))]
    process.append_to_log(lab.folder / "log/a.tic", [(stamp, 1.5) for stamp in stamps])
    archive(lab)
    file = lab.folder / "raw.csv"
    assert lab("export", "csv", "cs1", "--values=raw", "--output", file).status == 0
    assert column(lab("import", file, "--as", "cs1", "--format=csv"), "added") == [0]
    assert lab("db", "backup", backup := lab.folder / "copy.db").status == 0
    assert "overwritten" in lab("export", "csv", "cs1", "--values=raw", "--output", backup).err
