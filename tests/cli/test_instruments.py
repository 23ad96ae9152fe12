"""`probe` and `commission` on pseudo-terminals, and the manual's examples."""

import io
import json
import re
import signal
import time
import tomllib

import pytest
import tomli_w

from tests.instruments.rack import RACK
from timesteer.config.file import example_text, load_config
from timesteer.config.instrument_checks import instruments
from timesteer.instruments.drivers import built_in
from timesteer.laboratory.timebase import timebase_of
from timesteer.simulation.fast_forward import _merged
from timesteer.simulation.wiring import pseudo_terminals


@pytest.fixture
def wired(make_bench, monkeypatch):
    bench = make_bench({"sensors": {"room": {"timeout_s": 0.3}}}, common_view=False)
    monkeypatch.setenv("TIMESTEER_CONFIG", str(bench.config_path))
    with pseudo_terminals(bench.lab.devices, bench.lab.folder / "ports"):
        yield bench


def test_probe_shows_each_instruments_bytes_and_sets_nothing(wired, timesteer):
    assert "another timesteer" in timesteer("probe").err
    wired.daemon.close()
    wired.lab.sensor.garbled = True
    result = timesteer("probe")
    assert result.status == 1
    assert re.search(
        r"sent +STRT;\*WAI;XAVG\?\\r\n +received +\S+\\r\\n\n"
        r" +sent +ERRS.*\n.*\n +ok +UTC\(lab\) - cs6 =",
        result.out,
    )
    assert re.search(r"FAILED +garbled reply to SEND", result.out)
    assert wired.settings_sent == []
    result = timesteer("probe", "actuator", "--format", "json")
    assert (result.status, json.loads(result.out)[0]["exchanges"][0]) == (0, {"sent": "ID\\r"})
    assert timesteer("probe", "tic").status == 2


def test_commission_asks_first_and_then_passes_in_quickened_time(wired, timesteer, monkeypatch):
    wired.daemon.close()
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    origin = {"host_ns": time.time_ns(), "virtual_ns": wired.time.now_ns(), "speed": 3000.0}
    wired.configure({"virtual_time": origin})
    wired.lab.now_ns = timebase_of(load_config(wired.config_path)).now_ns
    monkeypatch.setattr("sys.stdin", io.StringIO("n\n"))
    refused = timesteer("commission")
    assert (
        refused.status == 1 and "moves by 2 ns and back" in refused.err and wired.device.heard == []
    )
    result = timesteer(
        "commission", "--yes", "--minutes", 300, "--excursion-ns", 10, "--format", "json"
    )
    assert (result.status, json.loads(result.out)["scale"]) == (0, pytest.approx(1, abs=0.05))
    assert (len(wired.settings_sent), wired.device.frequency_offset) == (3, 0)


def test_each_example_in_the_manual_is_valid_and_each_driver_has_one(request, tmp_path):
    base, shown = tomllib.loads(example_text()), set()
    base["clocks"] |= {name: {"type": "caesium"} for name in ("cs2", "cs3")}
    for page in ("instruments", "references"):
        manual = (request.config.rootpath / f"docs/{page}.md").read_text()
        for text in re.findall(r"```toml\n(.*?)```", manual, re.DOTALL):
            example = tomllib.loads(text)
            if "project" in example:
                continue
            tables = _merged(base, example) | {
                k: example[k]
                for k in ("counters", "sensors", "actuator", "receivers")
                if k in example
            }
            actuator = tables["actuator"]
            if actuator["driver"] in ("5071a", "prs10") or actuator.get("steers") == "clock":
                tables["counters"] = example.get("counters", {})
            (tmp_path / "lab.toml").write_text(tomli_w.dumps(tables))
            shown |= {
                id(each.spec) for each in instruments(load_config(tmp_path / "lab.toml")).values()
            }
    assert [
        name for kind in RACK for name, each in built_in(kind).items() if id(each) not in shown
    ] == []
