import re
from pathlib import Path

import pytest
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families

from timesteer import __version__
from timesteer.console.app import make_app
from timesteer.daemon.service import Service
from timesteer.operations import review


def client_of(bench):
    bench.daemon.store_readings()
    return TestClient(make_app(Service(bench.daemon)), base_url="http://127.0.0.1")


def metrics(bench):
    families = text_string_to_metric_families(client_of(bench).get("/metrics").text)
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def test_metrics_are_in_seconds_and_fractions(bench):
    bench.approve()
    found = metrics(bench)
    truth_s = bench.lab.utc_minus_lab_ns(bench.lab.now_mjd()) / 1e9
    assert found["timesteer_utc_offset_seconds",] == pytest.approx(truth_s, abs=20e-9)
    assert found["timesteer_rate_correction_ratio",] == pytest.approx(
        bench.device.frequency_offset, rel=1e-9, abs=0
    )
    assert found["timesteer_build_info", __version__] == found["timesteer_mode", "review"] == 1


def test_an_unknown_value_is_absent_not_zero(make_bench):
    bench = make_bench()
    bench.measure(3)
    bench.lab.sensor.silent = True
    bench.measure(3)
    found = metrics(bench)
    names = {key[0] for key in found}
    assert not names & {"timesteer_utc_offset_seconds", "timesteer_rate_correction_ratio"}
    assert "timesteer_room_temperature_celsius" not in names
    assert found["timesteer_errors_total", "sensor", "room"] == 1


def test_the_manual_lists_exactly_the_metrics_there_are(bench):
    manual = (Path(__file__).parents[2] / "docs/reference.md").read_text()
    names = set(re.findall(r"# TYPE (timesteer_\w+)", client_of(bench).get("/metrics").text))
    assert set(re.findall(r"`(timesteer_\w+)", manual)) == names


def test_a_daemon_whose_jobs_do_not_run_is_unhealthy(bench):
    reply = client_of(bench).get("/healthz")
    assert reply.status_code == 503
    assert "the job apply has not run yet" in reply.json()["problems"]


def test_the_page_of_a_new_laboratory_says_what_is_missing(make_bench):
    bench = make_bench()
    bench.run_jobs()
    page = client_of(bench).get("/")
    assert "There is no estimate of UTC" in page.text
    assert "not enough data" in client_of(bench).get("/clocks").text
    others = ("/proposals", "/sources", "/history", "/login")
    assert all(client_of(bench).get(path).is_success for path in others)


def test_the_page_shows_the_proposal_and_keeps_text_as_text(bench):
    bench.act(review.reject, 1, "<script>alert(1)</script>")
    page = client_of(bench).get("/proposals/1").text
    assert "Change the rate of UTC(lab) - master" in page
    assert "&lt;script&gt;alert(1)" in page
    assert "<script>alert" not in page
    assert "://" not in page
