"""A laboratory as an outsider meets it: commands, files and SQL. No product code is imported."""

import csv
import gzip
import os
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import psycopg
import tomli_w

TIMESTEER = [sys.executable, "-m", "timesteer"]
_READINGS = """
    SELECT time_ns, value FROM readings JOIN series ON series.id = series_id
    WHERE source = '{}' AND quantity = '{}'
"""


def write_config(folder, clocks, /, log="log/*.tic", **sections):
    """In observe mode, with a column of one log for each clock. `sections` replace those here."""
    channels = [{"clock": clock} for clock in clocks]
    counter = {"driver": "log", "path": str(log), "unit": "ns", "interval_s": 1}
    tables = {
        "lab": {"code": "LAB", "master": clocks[0]},
        "clocks": {clock: {"type": "caesium"} for clock in clocks},
        "counters": {"tic": counter | {"channels": channels}},
        "steering": {"mode": "observe"},
        "http": {"port": 0},
    }
    (folder / log).parent.mkdir(parents=True, exist_ok=True)
    (folder / "lab.toml").write_text(tomli_w.dumps(tables | sections))
    return folder / "lab.toml"


def append_to_log(path, lines):
    """Each line is Unix seconds, and the values in ns."""
    with path.open("a") as file:
        file.writelines(" ".join(map(str, line)) + "\n" for line in lines)


def start(config, *arguments, err, program=TIMESTEER):
    """The caller ends it. What it says is added to the file `err`."""
    with err.open("a") as stderr:
        return subprocess.Popen(
            **_command(config, arguments, program), stdout=subprocess.DEVNULL, stderr=stderr
        )


@contextmanager
def running(config, *arguments, err, program=TIMESTEER):
    with start(config, *arguments, err=err, program=program) as process:
        try:
            yield process
        finally:
            process.kill()


def run(config, *arguments):
    return subprocess.run(**_command(config, arguments), capture_output=True, text=True)


def _command(config, arguments, program=TIMESTEER):
    environment = os.environ | {"TIMESTEER_CONFIG": str(config)}
    return {"args": [*program, *map(str, arguments)], "env": environment}


def query(database, sql):
    """Of a SQLite file, which must exist, or of a PostgreSQL address."""
    if isinstance(database, Path):
        connection = sqlite3.connect(f"{database.as_uri()}?mode=ro", uri=True, timeout=60)
    else:
        connection = psycopg.connect(database)
    with closing(connection):
        return connection.execute(sql).fetchall()


def age_imports(database):
    """As if those so far had been made 30 days earlier, so that they may be archived."""
    is_file = isinstance(database, Path)
    if is_file and not database.exists():
        return
    connection = sqlite3.connect(database, timeout=60) if is_file else psycopg.connect(database)
    with closing(connection):
        connection.execute(
            "DROP TRIGGER IF EXISTS imports_no_update" + " ON imports" * (not is_file)
        )
        connection.execute(f"UPDATE imports SET time_ns = time_ns - {30 * 86_400 * 10**9}")
        connection.commit()


def in_database(database, source, quantity="offset_ns"):
    """Instants and values."""
    return query(database, _READINGS.format(source, quantity))


def in_archive(archive, source, quantity="offset_ns"):
    """Instants and values."""
    rows = []
    for path in sorted((archive / source / quantity).glob("[0-9]*-*.csv.gz")):
        with gzip.open(path, "rt") as file:
            rows += [(int(row["time_ns"]), float(row["value"])) for row in csv.DictReader(file)]
    return rows


def exported(config, clock):
    """Instants, to the millisecond, and values."""
    result = run(config, "export", "csv", clock, "--values", "raw")
    assert result.returncode == 0, result.stderr
    rows = csv.DictReader(result.stdout.splitlines())
    return [
        (round((float(row["mjd"]) - 40_587) * 86_400_000) * 10**6, float(row["offset_ns"]))
        for row in rows
    ]
