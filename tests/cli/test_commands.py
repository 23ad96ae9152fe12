import csv
import io
import json
import re
from pathlib import Path

import pytest
import typer

from timesteer.cli.main import app

NASTY = "=1+1 [bold]x[/nope] '); drop table events; -- \x1b[2J"


@pytest.fixture
def lab(bench, timesteer, monkeypatch):
    """Commands beside the bench's daemon, at its time."""
    monkeypatch.setattr("timesteer.cli.laboratory.timebase_of", lambda _: bench.time)
    monkeypatch.setenv("TIMESTEER_CONFIG", str(bench.config_path))
    bench.daemon.store_readings()
    return timesteer


def test_init_then_check_names_the_missing_ports(timesteer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "timesteer init" in timesteer("check").err
    assert timesteer("init").status == 0
    config = Path("lab.toml")
    config.write_text(config.read_text().replace("/dev/", "absent/"))
    result = timesteer("check")
    assert result.status == 2
    assert re.search(
        r"lab.toml: counters.tic1.port: \S+ttyUSB0 does not exist. Ports f", result.err
    )
    assert "folder" not in result.err
    assert "limits.max_change_ns_per_day" in timesteer("check", "--offline").out
    assert "no database yet" in timesteer("status").err


def test_init_never_overwrites(timesteer, tmp_path):
    (tmp_path / "lab.toml").write_text("mine")
    assert timesteer("init", "--config", tmp_path / "lab.toml").status == 2
    assert (tmp_path / "lab.toml").read_text() == "mine"


def test_run_refuses_the_demos_time(timesteer, bench):
    bench.configure({"virtual_time": {"host_ns": 0, "virtual_ns": 0, "speed": 2}})
    assert "belongs to the demo" in timesteer("run", "--config", bench.config_path).err


def test_status_gives_the_offset_in_each_format(lab, bench):
    record = json.loads(lab("status", "--format", "json").out)
    truth_ns = bench.lab.utc_minus_lab_ns(bench.lab.now_mjd())
    assert abs(record["offset_ns"] - truth_ns) < 3 * record["sigma_ns"]
    assert (record["running"], record["waiting_proposal"]) == (True, 1)
    assert f"{record['offset_ns']:+.1f} ±" in lab("status").out
    (row,) = csv.DictReader(io.StringIO(lab("status", "--format", "csv").out))
    assert float(row["offset_ns"]) == record["offset_ns"]


def test_status_of_a_dead_daemon_shows_no_stale_offset(lab, bench):
    bench.time.time_ns += 2 * 3600 * 10**9
    record = json.loads(lab("status", "--format", "json").out)
    assert (record["running"], record["offset_ns"]) == (False, None)
    assert "not running" in lab("proposals", "approve", 1).err


def test_a_proposal_is_listed_shown_recomputed_and_approved(lab, bench):
    assert "waiting" in lab("proposals", "list").out
    shown = lab("proposals", "show", 1).out
    for words in ("so UTC(lab) is early", "Without it", "With it", "cumulative_change", "Expires"):
        assert words in shown
    assert lab("proposals", "recompute", 1).out.endswith("They agree.\n")
    assert lab("proposals", "approve", 1, "--operator", "duty").status == 0
    assert bench.settings_sent == []
    bench.apply()
    record = json.loads(lab("proposals", "show", 1, "--format", "json").out)
    assert (record["state"], record["events"][1]["actor"]) == ("pulling", "duty")
    assert "it is pulling" in lab("proposals", "approve", 1).err
    assert "goes on as long as the hold" in lab("hold", "--reason", "test").err


@pytest.mark.parametrize("number", [0, 99, 10**30])
def test_an_unknown_proposal_is_bad_input(lab, number):
    result = lab("proposals", "show", number)
    assert (result.status, result.out) == (2, "")
    assert f"no proposal {number}" in result.err


def test_a_rejection_hold_and_resume_each_need_a_reason(lab, bench):
    for command in (("proposals", "reject", 1), ("hold",), ("resume",)):
        assert lab(*command).status == lab(*command, "--reason", " ").status == 2
        assert lab(*command, "--reason", "because").status == 0
    assert bench.kinds()[-3:] == ["rejected", "hold", "resume"]
    assert "not on hold" in lab("resume", "--reason", "again").err


def test_an_operators_text_stays_text(lab):
    lab("hold", "--reason", NASTY, "--operator", "@me")
    visible = NASTY.replace("\x1b", "\\x1b")
    assert visible in lab("status").out
    assert visible in lab("events").out
    rows = csv.DictReader(io.StringIO(lab("events", "--format", "csv").out))
    row = next(row for row in rows if row["kind"] == "hold")
    assert (row["actor"], row["detail"]) == ("'@me", "'" + visible)


def test_a_step_asks_first(lab, bench, monkeypatch):
    lab("hold", "--reason", "aligning")
    monkeypatch.setattr("sys.stdin", io.StringIO("n\n"))
    assert lab("step", "--by-ns", "-250", "--reason", "far off").status == 1
    assert lab("step", "--by-ns", "-250", "--reason", "far off", "--yes").status == 0
    bench.apply()
    assert bench.settings_sent == ["TOFFS -250.000000"]


def test_exclusions_are_added_listed_and_undone(lab):
    span = ("--from", "60003", "--to", "2023-03-01 12:00", "--reason", "antenna")
    assert "Did you mean common_view" in lab("exclusions", "add", "commonview", *span).err
    assert "--from: " in lab("exclusions", "add", "cs6", *span, "--from", "01/02/2023").err
    assert lab("exclusions", "add", "common_view", *span).status == 0
    listed = lab("exclusions", "list", "--format", "csv").out.splitlines()
    assert listed[1] == "1,common_view,2023-02-28T00:00:00Z,2023-03-01T12:00:00Z"
    assert lab("exclusions", "undo", 1, "--reason", "it was fine").status == 0
    assert json.loads(lab("exclusions", "list", "--format", "json").out) == []


def test_every_command_and_option_is_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs/reference.md").read_text()

    def words(command, path):
        yield " ".join(path)
        yield from (o for p in command.params for o in p.opts if o.startswith("--"))
        for name, inner in getattr(command, "commands", {}).items():
            yield from words(inner, [*path, name])

    assert [word for word in words(typer.main.get_command(app), []) if word not in manual] == []
