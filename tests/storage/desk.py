"""Importing and exporting beside a bench's daemon."""

from pathlib import Path

from tests.bench import START_DAY
from tests.cli.printed import column, rows_of
from timesteer.simulation.emulators import receiver

DAY = START_DAY - 20


class Desk:
    """Commands beside a bench's daemon, at its time."""

    def __init__(self, bench, timesteer):
        self.bench, self.run = bench, timesteer

    def load(self, name, header, rows, *options):
        write(name, header, rows)
        result = self.run("import", name, *options, "--format=csv")
        assert result.status == 0, result.err
        return [(int(row["added"]), row["number"]) for row in rows_of(result)]

    def undo(self, number):
        result = self.run("imports", "undo", number)
        assert result.status == 0, result.err
        return result.err

    def refusal(self, number):
        result = self.run("imports", "undo", number)
        assert result.status == 2
        return result.err

    def exported(self, source, *options, title="offset_ns"):
        return column(self.run("export", "csv", source, *options), title)

    def jobs(self, *names):
        for name in names:
            self.bench.daemon.run_job(name)
        assert self.bench.job_errors == []


def write(name, header, rows):
    Path(name).write_text(header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))


def track_text(*days, ns=5.0):
    """Thirty tracks around each of these midnights."""
    minutes = (1440 * day + 16 * n for day in days for n in range(-15, 15))
    rows = (receiver.row(1, *divmod(minute, 1440), ns) for minute in minutes)
    return receiver.header() + "".join(rows)
