"""The files of deploy/, checked by the programs that will read them."""

import json
import re
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx
import pytest
import yaml

from tests.bench import wait_for
from tests.console.test_app import client_of
from tests.postgresql import free_port
from tests.scenarios.test_end_to_end import get, started
from timesteer.instants import day_of
from timesteer.simulation.wiring import pseudo_terminals

DEPLOY = Path(__file__).parents[1] / "deploy"
RULES = (DEPLOY / "prometheus/rules.yml").read_text()
PANELS = json.loads((DEPLOY / "grafana.json").read_text())["panels"]
QUERIES = [target["expr"] for panel in PANELS for target in panel["targets"]]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_the_metrics_are_clean_and_rules_and_dashboard_use_only_real_ones(bench, program):
    text = client_of(bench).get("/metrics").text
    assert run(program("promtool"), "check", "metrics", input=text) == ""
    used = set(re.findall(r"timesteer_\w+", RULES + " ".join(QUERIES)))
    assert len(used) > 15 and used <= set(re.findall(r"# TYPE (\w+)", text))


def test_each_rule_has_a_firing_case_a_silent_one_and_a_runbook_entry(program):
    folder, promtool = DEPLOY / "prometheus", program("promtool")
    run(promtool, "check", "config", "prometheus.yml", cwd=folder)
    run(promtool, "test", "rules", "rules_test.yml", cwd=folder)
    alerts = re.findall(r"alert: (\w+)", RULES)
    tests = yaml.safe_load((folder / "rules_test.yml").read_text())["tests"]
    cases = {(c["alertname"], bool(c["exp_alerts"])) for t in tests for c in t["alert_rule_test"]}
    assert cases == {(alert, fires) for alert in alerts for fires in (True, False)}
    assert re.findall(r"## (\w+)", (DEPLOY.parent / "docs/runbook.md").read_text()) == alerts


def test_the_unit_is_clean_for_systemd(program, tmp_path):
    text = (DEPLOY / "timesteer.service").read_text()
    unit = tmp_path / "timesteer.service"
    unit.write_text(text.replace("/opt/timesteer/bin", str(Path(sys.executable).parent)))
    assert run(program("systemd-analyze"), "verify", "--man=no", unit) == ""


@pytest.mark.parametrize("name", ["one-caesium", "ensemble"])
def test_the_examples_are_valid(timesteer, name):
    result = timesteer("check", "--offline", "--config", DEPLOY / f"examples/{name}.toml")
    assert (result.status, result.err) == (0, "")


def test_prometheus_sees_a_silent_instruments_alert_fire_and_clear(make_bench, program, tmp_path):
    quick, port, address = (
        {"interval_s": 1, "timeout_s": 0.5},
        free_port(),
        f"127.0.0.1:{free_port()}",
    )
    changes = {"sensors": {"room": quick}, "http": {"port": port}}
    bench = make_bench(changes, common_view=False, start_day=day_of(time.time_ns()) - 1)
    bench.daemon.close()
    bench.lab.now_ns = time.time_ns
    job = {"job_name": "timesteer", "static_configs": [{"targets": [f"127.0.0.1:{port}"]}]}
    pace = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    config = {"global": pace, "rule_files": ["rules.yml"], "scrape_configs": [job]}
    (tmp_path / "prometheus.yml").write_text(yaml.safe_dump(config))
    (tmp_path / "rules.yml").write_text(
        RULES.replace("for: 10m", "for: 1s")
    )  # only the wait differs
    options = [
        "--config.file=prometheus.yml",
        "--storage.tsdb.path=data",
        f"--web.listen-address={address}",
    ]

    def ask(query):
        with suppress(httpx.TransportError, ValueError):
            reply = get(f"http://{address}/api/v1/query?{httpx.QueryParams(query=query)}").json()
            assert reply["status"] == "success", reply
            return reply["data"]["result"]
        return None

    alert = 'ALERTS{alertname="TimesteerInstrumentFailing", name="room", alertstate="firing"}'
    with (
        pseudo_terminals(bench.lab.devices, bench.lab.folder / "ports"),
        started(tmp_path, "run", "--config", bench.config_path),
        subprocess.Popen(
            [program("prometheus"), *options], cwd=tmp_path, stderr=subprocess.DEVNULL
        ) as server,
    ):
        try:
            wait_for(lambda: ask("timesteer_room_temperature_celsius"))
            assert ask(alert) == [] and None not in map(ask, QUERIES)
            bench.lab.sensor.silent = True
            wait_for(lambda: ask(alert))
            bench.lab.sensor.silent = False
            wait_for(lambda: ask(alert) == [])
        finally:
            server.kill()
