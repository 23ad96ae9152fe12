"""`replay --stored`, judged by the true clocks of simulated laboratories."""

import hashlib
import json
import re
from dataclasses import replace

import numpy as np
import pytest

from tests.replay.laboratory import FIRST_MJD, Files
from timesteer.cli.laboratory import open_laboratory
from timesteer.laboratory.situation import read_situation
from timesteer.replay.history import read_history
from timesteer.replay.past import Past
from timesteer.replay.stored import replay_history, yardstick
from timesteer.steering.estimator import Estimator


def stored(timesteer, files, folder, *cut):
    for words in files.write(folder, *cut):
        assert timesteer(*words).status == 0
    return folder / "lab.toml"


def history_of(config):
    with open_laboratory(config) as lab:
        return read_history(lab.connection, lab.config, lab.time.now_ns())


def corrections(history, *without, **settings):
    chosen = replace(history.config.settings, **settings)
    return np.array(replay_history(history, yardstick(history), chosen, without).corrections)


def test_a_link_keeps_a_caesium_within_its_noise_of_a_day(timesteer, tmp_path):
    files = Files(100, {"cs1": 2.0}, link=True)
    history = history_of(stored(timesteer, files, tmp_path))
    daily = corrections(history)
    assert files.error_ns(daily, 50) < 2.3 and set(daily[:, 0] % 1) == {0.25}
    assert files.error_ns(corrections(history, "ppp"), 50) > 3 * files.error_ns(daily, 50)
    config = history.config.path
    config.write_text(files.config + "interval_hours = 6\n[limits]\nmin_spacing_hours = 3\n")
    assert files.error_ns(corrections(history_of(config)), 50) < 0.95 * files.error_ns(daily, 50)


def test_nothing_is_used_before_it_is_known(timesteer, tmp_path):
    clocks, damp = {"hm1": 0.1, "hm2": 0.1}, {"hm2": (0.5, 3)}
    files, cut = Files(60, clocks, link=True, fountain=True, damp=damp), FIRST_MJD + 39.25
    honest, false = (
        corrections(
            history_of(stored(timesteer, files, tmp_path / str(at), at)), dead_band_ns_per_day=0
        )
        for at in (np.inf, cut)
    )
    assert np.array_equal(honest[honest[:, 0] <= cut], false[false[:, 0] <= cut])
    assert not np.array_equal(honest[honest[:, 0] <= cut + 1], false[false[:, 0] <= cut + 1])


def test_a_fountain_that_runs_part_of_the_time_steers_a_maser(timesteer, tmp_path):
    files = Files(240, {"hm1": 0.05}, fountain=True)
    history = history_of(stored(timesteer, files, tmp_path))
    with_it, without = (files.error_ns(corrections(history, *n), 120) for n in ((), ["fountain"]))
    assert with_it < 1 and without > 2 * with_it


@pytest.mark.soak
def test_clocks_with_unlike_humidity_delays_beat_the_best_alone(timesteer, tmp_path):
    clocks = dict.fromkeys(("cs1", "cs2", "cs3"), 4.0)
    damp, errors = {"cs1": (2, 45), "cs2": (1.5, 15), "cs3": (-4, 80)}, []
    for seed in range(4):
        files = Files(1000, clocks, damp=damp, seed=seed)
        history = history_of(stored(timesteer, files, tmp_path / str(seed)))
        cases = ((), ("cs2", "cs3"), ("room",))
        errors.append([files.error_ns(corrections(history, *n), 500) for n in cases])
    together, alone, no_room = np.sqrt(np.mean(np.square(errors), axis=0))
    print(f"FIGURE three clocks {together:.1f} ns, one {alone:.1f}, without the room {no_room:.1f}")
    assert together < 0.8 * alone and together < 0.6 * no_room


def test_the_command_compares_and_plots_and_changes_nothing(timesteer, tmp_path):
    files = Files(40, {"cs1": 2.0, "cs2": 2.0}, link=True)
    config = stored(timesteer, files, tmp_path)
    before = hashlib.sha256((tmp_path / "timesteer.db").read_bytes()).digest()
    paths = {name: tmp_path / name for name in ("corrections.csv", "report.html", "plot.svg")}
    options = [word for name, path in paths.items() for word in (f"--{name.split('.')[0]}", path)]
    result = timesteer(
        "replay", "--stored", "--config", config, "--compare", "--format=json", *options
    )
    rows = {row["steering"]: row for row in json.loads(result.out)}
    assert list(rows)[2:] == [
        *(f"without {name}" for name in ("cs2", "utc", "ppp")),
        *("deciding weekly", "deciding monthly"),
    ]
    real, replayed = list(rows.values())[:2]
    assert real["rms_ns"] > 20 > replayed["rms_ns"] and rows["deciding weekly"]["corrections"] < 12
    written = np.loadtxt(paths["corrections.csv"], delimiter=",", skiprows=1)
    assert len(written) == replayed["corrections"] and not written[1:, 2].any()
    assert "as it really was" in paths["report.html"].read_text() and paths["plot.svg"].exists()
    assert hashlib.sha256((tmp_path / "timesteer.db").read_bytes()).digest() == before


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--stored"], "needs 30 days"),
        (["--stored", "--schedule=daily", "x.csv"], "leave out the file, --schedule"),
        (["--stored", "--corrections=timesteer.db"], "would be overwritten"),
        ([], "or use --stored"),
        (["x.csv"], "needs --schedule"),
    ],
)
def test_what_cannot_be_replayed_is_refused_with_the_cause(
    timesteer, tmp_path, monkeypatch, words, message
):
    stored(timesteer, Files(12, {"cs1": 2.0}), tmp_path)
    monkeypatch.chdir(tmp_path)
    result = timesteer("replay", *words)
    assert result.status == 2 and message in result.err


@pytest.mark.parametrize("archived", [False, pytest.param(True, marks=pytest.mark.soak)])
def test_the_replay_sees_what_the_daemon_saw(make_bench, archived):
    changes = {"database": {"keep_raw_days": 60}} if archived else {}
    bench = make_bench(changes, clocks=("caesium1", "caesium2", "caesium3"), poll_hours=6)
    [view] = (n for n, each in bench.config.references.items() if each.kind == "common-view")
    bench.configure({"references": {view: {"delay_hours": 6.11}}})  # the partner sends at 0 h
    bench.restart()
    bench.apply()
    for days in (14, 1, 1):
        bench.run_days(days)
        bench.approve()
    then = bench.read(lambda connection: read_situation(bench.daemon.context, connection))
    bench.run_days(65 if archived else 3)
    assert bool(list(bench.config.database.archive.glob("caesium1/*/*"))) == archived
    history = bench.read(read_history, bench.config, bench.time.now_ns())
    turn = history.turns_mjd.tolist().index(then.mjd)
    again, settings = Past(history, ()).situation(turn, then.course), bench.config.settings
    assert [len(each.mjd) for each in again.references] == [len(e.mjd) for e in then.references]
    dates = then.mjd + np.arange(3.0)
    one, other = (Estimator().estimate(s, settings).forecast(dates) for s in (then, again))
    assert one.offset_ns == pytest.approx(other.offset_ns, abs=0.05)


def test_a_past_time_step_between_two_daily_readings_does_not_spoil_the_score(timesteer, tmp_path):
    files, step_mjd = Files(70, {"cs1": 1.0}), FIRST_MJD + 53.6
    titles, mjd, _, [readings_ns], size = files.tables["clocks"]
    mjd, readings_ns = mjd[9::24], readings_ns[9::24]
    files.tables["clocks"] = titles, mjd, [mjd], [readings_ns + 500 * (mjd > step_mjd)], size
    _, _, [dates], [published_ns], _ = files.tables["utc"]
    published_ns -= 500 * (dates > step_mjd)
    config = stored(timesteer, files, tmp_path)
    rate = np.diff(readings_ns[-20:]).mean()
    (tmp_path / "past.csv").write_text(f"mjd,rate_ns_per_day,step_ns\n{step_mjd},{rate},500\n")
    assert timesteer("import", tmp_path / "past.csv", "--config", config).status == 0
    measure = yardstick(history_of(config))
    assert measure.master_ns == pytest.approx(
        np.interp(measure.mjd, files.mjd, files.master_ns), abs=5
    )


def test_a_steered_clock_is_replayed_from_its_first_correction_to_its_last_value(
    timesteer, tmp_path
):
    files = Files(120, {"cs1": 1.0})
    files.config = re.sub(r"\[counters.tic\].*?\n(?=\[ref)", "", files.config, flags=re.DOTALL)
    files.config += (
        '[actuator]\ndriver = "manual"\nsign = 1\nresolution = 1e-16\nsteers = "clock"\n'
    )
    del files.tables["clocks"]
    titles, issued, [dates], _, size = files.tables["utc"]
    real_ns = np.interp(dates, files.mjd, files.master_ns) - 3 * (dates - FIRST_MJD)
    files.tables["utc"] = titles, issued, [dates], [real_ns], size
    config = stored(timesteer, files, tmp_path)
    (tmp_path / "past.csv").write_text(f"mjd,rate_ns_per_day,step_ns\n{FIRST_MJD},3,0\n")
    assert timesteer("import", tmp_path / "past.csv", "--config", config).status == 0
    made = corrections(history_of(config))
    assert files.error_ns(made, 40) < 30 and made[-1, 0] < FIRST_MJD + 130
