"""Simulated laboratories as a release left them, and the daemon started on one."""

import gzip
import shutil
import sqlite3
import tomllib
from contextlib import closing
from pathlib import Path

from tests.bench import Bench

HERE = Path(__file__).parent
FOLDER = "FOLDER"  # stands for the laboratory's folder in all that is stored
PASSWORD = "correct horse battery"


def dump(database):
    with closing(sqlite3.connect(database)) as connection:
        return "\n".join(connection.iterdump()).replace(str(database.parent), FOLDER)


def pack(path, content):
    path.write_bytes(gzip.compress(content, mtime=0))


def unpack(path, folder):
    return gzip.decompress(path.read_bytes()).decode().replace(FOLDER, str(folder))


def load(database, script):
    with closing(sqlite3.connect(database)) as connection:
        connection.executescript(f"pragma synchronous = off; {script}")


def query(database, statement):
    with closing(sqlite3.connect(database)) as connection:
        return connection.execute(statement).fetchall()


def put_back(bench, packed):
    """Give a bench that dump, and take its microstepper through the settings in it."""
    bench.daemon.close()
    path = bench.config.database.path
    path.unlink()
    load(path, unpack(packed, path.parent))
    settings = "select time_ns, setting, purpose, outcome from commands order by id"
    for time_ns, setting, purpose, outcome in query(path, settings):
        bench.time.time_ns = time_ns
        if (purpose, outcome) != ("restore", "intended"):
            bench.device.set_frequency(setting)
    [(bench.time.time_ns,)] = query(path, "select max(time_ns) from events")


def left_by(schema, folder):
    """As `write_laboratory.py` left it, with its time standing still. `restart` opens it."""
    tables = tomllib.loads((HERE / schema / "lab.toml").read_text())
    bench = Bench(folder, {}, clocks=tuple(tables["clocks"]), common_view=False)
    bench.configure(dict.fromkeys(tomllib.loads(bench.config_path.read_text())))
    bench.configure(tables)
    put_back(bench, HERE / schema / "database.sql.gz")
    if (archive := HERE / schema / "archive").exists():
        shutil.copytree(archive, folder / "archive")
    return bench
