import json
import re
from pathlib import Path

import pytest

from tests.console.people import script, with_accounts
from timesteer.laboratory.outcomes import outcomes
from timesteer.operations import interventions
from timesteer.simulation.fast_forward import SLOW_JOBS
from timesteer.simulation.publication import circular_t_text
from timesteer.store import models

API = "/api/v1"


@pytest.fixture
def client(bench, quick_hashes):
    return script(with_accounts(bench), "first")


def test_the_manual_lists_every_route(client):
    manual = (Path(__file__).parents[2] / "docs/console.md").read_text()
    paths = client.get("/openapi.json").json()["paths"]
    routes = {f"{m.upper()} {p.removeprefix(API)}" for p in paths if API in p for m in paths[p]}
    assert set(re.findall(r"`((?:GET|POST) /[^`?]+)", manual)) == routes


def test_the_api_gives_what_the_command_gives(bench, client, timesteer):
    shown = timesteer("proposals", "show", 1, "--config", bench.config_path, "--format=json")
    assert client.get(f"{API}/proposals/1").json() == json.loads(shown.out)
    assert client.get(f"{API}/status").json()["waiting_proposal"] == 1
    assert len(client.get(f"{API}/references/common_view").json()) == 9
    assert client.get(f"{API}/clocks/cs6").json()["humidity_g_per_m3"]


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/proposals/99", 404),
        (f"/proposals/{10**30}", 404),
        ("/proposals/x", 422),
        ("/clocks/cs0", 404),
        ("/references/x", 404),
        ("/events?from=soon", 400),
        ("/events?limit=0", 422),
        ("/proposals/1/trial?rate_ns_per_day=nan", 400),
        ("/proposals/1/trial?rate_ns_per_day=1&days=0", 400),
    ],
)
def test_bad_input_is_answered_in_words(client, path, status):
    reply = client.get(API + path)
    assert (reply.status_code, type(reply.json()["detail"])) == (status, str)


def test_the_command_on_the_page_is_the_one_that_is_sent(bench, client):
    shown = re.findall(r"FFOF \S+?(?=<)", client.get("/proposals/1").text)
    assert client.post(f"{API}/proposals/1/approve").is_success
    bench.apply()
    bench.resting = ["propose"]
    bench.run_days(int(bench.proposal.course.pull_days) + 1)
    assert bench.settings_sent == shown and len(shown) == 2


def test_an_expired_proposal_cannot_be_approved(bench, client):
    bench.measure(49)
    assert "Proposal 1: expired" in client.get("/proposals/1").text
    assert "expired at" in client.post(f"{API}/proposals/1/approve").json()["detail"]


def test_another_rate_meets_the_same_guards_and_still_needs_approval(bench, client, timesteer):
    law = bench.proposal.course
    gentler = (law.pull_rate_ns_per_day + law.hold_rate_ns_per_day) / 2

    def trial(rate):
        return client.get(f"{API}/proposals/1/trial", params={"rate_ns_per_day": rate}).json()

    def amend(rate):
        return client.post(
            f"{API}/proposals/1/amend", json={"rate_ns_per_day": rate, "reason": "r"}
        )

    moved_ns = [trial(rate)["forecast"][2]["with_ns"] for rate in (gentler, gentler + 1)]
    assert moved_ns[0] - moved_ns[1] == pytest.approx(2, abs=1e-3)
    assert "rate_change" in amend(60).json()["detail"] and not trial(-60)["allowed"]
    assert "unattended_week" in amend(-law.pull_rate_ns_per_day).json()["detail"]
    assert (amend(gentler).json()["id"], bench.state_of(1)) == (2, "superseded")
    bench.apply()
    assert bench.settings_sent == [] and amend(gentler).status_code == 400
    config = ("--config", bench.config_path)
    assert timesteer("proposals", "recompute", 2, *config).status == 0
    assert timesteer("proposals", "try", 2, "--rate-ns-per-day=60", *config).status == 1
    bench.approve()
    assert bench.lab.output.rate_ns_per_day == pytest.approx(gentler, abs=1e-3)


@pytest.mark.parametrize("mode", ["review", "automatic"])
def test_a_large_change_needs_two_different_approvers(make_bench, quick_hashes, mode):
    steering = {"two_approvers_above_ns_per_day": 1, "mode": mode}
    changes = {"steering": steering, "automatic": {"max_change_ns_per_day": 50}}
    bench = with_accounts(make_bench(changes).until_proposal())
    approve = f"{API}/proposals/1/approve"
    assert "needs a second" in script(bench, "first").post(approve).text
    assert "someone else" in script(bench, "first").post(approve).text
    bench.measure(6)
    bench.apply()
    assert bench.settings_sent == []
    assert script(bench, "second").post(approve).is_success
    bench.apply()
    assert len(bench.settings_sent) == 1


def test_history_is_filtered_and_exported_as_text(bench, client):
    client.post(f"{API}/hold", json={"reason": "=1+1 100% sure"})
    client.post(f"{API}/resume", json={"reason": "done"})

    def kinds(**filters):
        return [event["kind"] for event in client.get(f"{API}/events", params=filters).json()]

    assert kinds(actor="FIRST") == ["hold", "withdrawn", "resume"]
    assert kinds(text="%") == kinds(kind="hold") == ["hold"]
    assert kinds(to="60000")[0] == "start" and "hold" not in kinds(to="60009")
    assert ",'=1+1 100% sure" in client.get(f"{API}/events?kind=hold&format=csv").text
    assert "done" not in client.get("/history?kind=hold&from=&actor=").text


def test_a_span_is_marked_as_bad_and_the_mark_undone(client):
    span = {"source": "cs6", "from": "2023-02-27", "to": "60003,5", "reason": "a loose cable"}
    assert client.post(f"{API}/exclusions", json=span).json()["id"] == 1
    assert client.get(f"{API}/exclusions").json()[0]["to"] == "2023-02-28T12:00:00Z"
    assert client.post(f"{API}/exclusions/1/undo", json={"reason": "no"}).is_success
    assert client.get(f"{API}/exclusions").json() == []


def test_an_upload_is_an_import(client):
    issue = circular_t_text(60_009, "SIM", {60_004: -12.5}).encode("utf-16")
    answers = [client.post(f"{API}/uploads?name=cirt", content=issue).text for _ in range(2)]
    assert "adds 1 to circular_t" in answers[0] and "adds 0" in answers[1]
    assert "It is import" in answers[0] and "It is import" not in answers[1]
    refused = client.post(f"{API}/uploads?name=notes.txt", content=b"hello")
    assert refused.status_code == 400 and "notes.txt" in refused.text
    assert client.get(f"{API}/references/circular_t").json() == [
        {"mjd": 60_004, "offset_ns": -12.5}
    ]


def test_outcomes_and_the_months_report_agree_with_the_truth(make_bench, timesteer, tmp_path):
    bench = make_bench(clocks=("cs6", "cs5")).until_proposal()
    bench.resting = SLOW_JOBS
    for _ in range(10):
        bench.run_days(5)
        bench.approve()
        if bench.lab.now_mjd() == 60_025.25:
            bench.act(interventions.hold, "<b>maintenance</b>")
            bench.resume("done")
    outlook = bench.read(models.outlooks, 60_020, 60_020)[0]
    week = bench.read(outcomes, bench.config, [outlook])[0]
    assert (week.reference, week.target_mjd) == ("circular_t", 60_024)
    forecast_ns = outlook.offset_ns[3] + 0.75 * (outlook.offset_ns[4] - outlook.offset_ns[3])
    truth_ns = bench.lab.clocks["cs6"].utc_minus_clock_ns(60_024) - outlook.course.phase_at(60_024)
    assert week.miss_ns == pytest.approx(truth_ns - forecast_ns, abs=1.5)

    options = ("--config", bench.config_path, "--output", tmp_path / "r.html")
    assert timesteer("report", "--month=2023-03", *options).status == 0
    page = (tmp_path / "r.html").read_text()
    published = re.search(r"\(MJD 60019\)</td>\s*<td[^>]*>(\S+) ns", page)[1]
    assert float(published) == pytest.approx(bench.lab.utc_minus_lab_ns(60_019), abs=1.5)
    assert "&lt;b&gt;maintenance" in page and "simulated operator" in page
    assert page.count('src="data:image/svg') == 2 and "://" not in page and "<script" not in page
    assert timesteer("report", "--month=2001-01", *options).status == 0
    assert "has not begun" in timesteer("report", "--month=2090-01", *options).err


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("step", {"by_ns": True}),
        ("step", {"by_ns": 2e6}),
        ("clock-steps", {"clock": "cs6", "at": "60003", "rate_ns_per_day": 1e300}),
        ("clock-steps", {"clock": "cs7", "at": "60003", "time_ns": 1}),
        ("abort", {}),
    ],
)
def test_a_senseless_order_is_refused_and_changes_nothing(bench, client, path, body):
    client.post(f"{API}/hold", json={"reason": "work"})
    reply = client.post(f"{API}/{path}", json={"reason": "why not", **body})
    assert reply.status_code in (400, 422) and reply.json()["detail"]
    assert bench.kinds()[-2:] == ["hold", "withdrawn"]
    assert client.get(f"{API}/clock-steps").json() == []
