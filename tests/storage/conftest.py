import time
from contextlib import contextmanager

import pytest

from tests.cli.printed import rows_of
from tests.storage import process
from tests.storage.desk import Desk
from timesteer.config.file import load_config
from timesteer.daemon.core import Daemon
from timesteer.laboratory.timebase import HostTime


class Lab:
    """One log counter. The daemon is a real process; other commands may run in this one."""

    def __init__(self, folder, timesteer, database):
        self.folder, self._timesteer, self.err = folder, timesteer, folder / "err"
        self.now = int(time.time())
        self.configure(**database)

    def configure(self, clocks=("cs1",), **database):
        self.config = process.write_config(self.folder, list(clocks), database=database)
        self.database = database.get("url") or self.folder / database.get("path", "timesteer.db")

    def __call__(self, *arguments):
        return self._timesteer(*arguments, "--config", self.config)

    def file_of(self, seconds, name="history.csv"):
        """Each value tells its instant."""
        rows = (f"{40_587 + at / 86_400:.10f},{value_at(at)}\n" for at in seconds)
        (self.folder / name).write_text("mjd,cs1_ns\n" + "".join(rows))
        return self.folder / name

    def load(self, seconds):
        """Returns how many were added."""
        result = self("import", self.file_of(seconds), "--format=csv")
        assert result.status == 0, result.err
        return int(rows_of(result)[0]["added"])

    def age_imports(self):
        process.age_imports(self.database)

    def exported(self):
        result = self("export", "csv", "cs1", "--values", "raw")
        return [float(line.split(",")[1]) for line in result.out.split()[1:]]

    def count(self):
        return process.query(self.database, "SELECT count(*) FROM readings")[0][0]

    @contextmanager
    def daemon(self):
        with process.running(self.config, "run", err=self.err) as daemon:
            yield daemon


def value_at(second):
    return second % 10**6 / 1000


@pytest.fixture
def lab(tmp_path, timesteer):
    return Lab(tmp_path, timesteer, {})


@pytest.fixture
def any_lab(tmp_path, timesteer, storage):
    return Lab(tmp_path, timesteer, storage["database"])


@pytest.fixture
def make_desk(make_bench, timesteer, monkeypatch, tmp_path):
    def make(changes=None, **options):
        bench = make_bench(changes, **options)
        monkeypatch.setattr("timesteer.cli.laboratory.timebase_of", lambda _: bench.time)
        monkeypatch.setenv("TIMESTEER_CONFIG", str(bench.config_path))
        monkeypatch.chdir(tmp_path)
        return Desk(bench, timesteer)

    return make


def run_jobs(lab, *names):
    """As the daemon does after a start, but in this process."""
    with Daemon(load_config(lab.config), HostTime(), None) as daemon:
        daemon.readers[0].poll()
        daemon.store_readings()
        for job in names:
            daemon.run_job(job)
        daemon.stop()
