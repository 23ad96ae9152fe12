import io
import re
import time

import pytest

from tests.console.people import PASSWORD, script, with_accounts
from tests.console.test_app import client_of
from timesteer.console.throttle import Throttle
from timesteer.operations import accounts
from timesteer.store import accounts as stored

HOLD, WHY = "/api/v1/hold", {"reason": "a test"}


@pytest.fixture
def make_lab(make_bench, quick_hashes):
    return lambda **http: with_accounts(make_bench({"http": http}, common_view=False))


def log_in(client, name="first", password=PASSWORD):
    reply = client.post("/api/v1/session", json={"name": name, "password": password})
    if reply.is_success:
        page = client.get("/sources").text
        client.headers["X-CSRF-Token"] = re.search(r'csrf-token" content="(\w+)', page)[1]
    return reply


def routes(client, method):
    paths = client.app.openapi()["paths"]
    return [re.sub(r"\{\w+\}", "1", path) for path, each in paths.items() if method in each]


def test_every_change_is_a_post_that_needs_an_operator(make_lab):
    lab = make_lab()
    nobody, viewer = client_of(lab), script(lab, "guest")
    assert {m for each in nobody.app.openapi()["paths"].values() for m in each} == {"get", "post"}
    changes = [path for path in routes(nobody, "post") if "session" not in path]
    assert {nobody.post(path, json=WHY).status_code for path in changes} == {401}
    assert {viewer.post(path, json=WHY).status_code for path in changes} == {403}
    assert lab.holds == [] and script(lab, "first").post(HOLD, json=WHY).is_success
    assert lab.status.holds[0].actor == "first"


@pytest.mark.parametrize(
    ("http", "headers"),
    [
        ({"host": "0.0.0.0"}, {}),
        ({"allowed_hosts": ["time.example"]}, {"Host": "time.example"}),
        ({}, {"X-Forwarded-For": "192.0.2.1"}),
    ],
)
def test_off_loopback_or_behind_a_proxy_reading_needs_a_log_in(make_lab, http, headers):
    lab = make_lab(**http)
    client = client_of(lab)
    client.headers.update(headers)
    paths = [*routes(client, "get"), "/", "/history", "/tracks/gps", "/openapi.json"]
    assert [path for path in paths if client.get(path).status_code != 401] == ["/healthz"]
    browser = client.get("/proposals/7", headers={"Accept": "text/html"})
    assert browser.url.path == "/login" and 'data-then="./proposals/7"' in browser.text
    shared = client.get("/readings/cs6?to=2026-01-02T03:04Z", headers={"Accept": "text/html"})
    assert 'data-then="./readings/cs6?to=2026-01-02T03:04Z"' in shared.text
    assert log_in(client, "guest").is_success and client.get("/metrics").is_success


def test_metrics_can_be_opened_alone(make_lab):
    client = client_of(make_lab(host="0.0.0.0", open_metrics=True))
    assert (client.get("/metrics").status_code, client.get("/").status_code) == (200, 401)


def test_only_known_host_names_are_served_and_with_a_policy(make_lab):
    client = client_of(make_lab())
    for host, status in [
        ("localhost:9787", 200),
        ("[::1]:1", 200),
        ("other.example", 400),
        ("", 400),
    ]:
        reply = client.get("/sources", headers={"Host": host})
        assert reply.status_code == status
        assert "default-src 'self'" in reply.headers["Content-Security-Policy"]
    assert 'data-then="./"' in client.get("/login?next=//other.example").text


@pytest.mark.parametrize(
    "headers",
    [
        {"X-CSRF-Token": ""},
        {"X-CSRF-Token": "0" * 64},
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:8000"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_a_cross_site_request_changes_nothing(make_lab, headers):
    lab = make_lab()
    cookie = log_in(client := client_of(lab)).headers["set-cookie"].lower()
    assert "httponly" in cookie and "samesite=lax" in cookie
    assert (client.post(HOLD, json=WHY, headers=headers).status_code, lab.holds) == (403, [])
    assert client.post(HOLD, json=WHY).is_success


def test_the_cookie_is_secure_if_the_browser_came_by_tls_whatever_the_proxys_host(make_lab):
    client = client_of(make_lab())
    for headers, secure in [
        ({}, False),
        ({"Origin": "http://127.0.0.1", "X-Forwarded-Proto": "http"}, False),
        ({"Forwarded": "for=192.0.2.1;proto=http, proto=https"}, False),
        ({"Origin": "https://127.0.0.1"}, True),
        ({"X-Forwarded-Proto": "HTTPS, http"}, True),
        ({"Forwarded": 'for=192.0.2.1; Proto="https", proto=http'}, True),
    ]:
        body = {"name": "first", "password": PASSWORD}
        reply = client.post("/api/v1/session", json=body, headers=headers)
        assert ("; Secure" in reply.headers["set-cookie"]) == secure, headers


@pytest.mark.parametrize("ending", ["log out", "password", "role", "removal", "expiry"])
def test_a_session_ends(make_lab, monkeypatch, ending):
    lab = make_lab()
    log_in(client := client_of(lab))
    cookies, later_ns = dict(client.cookies), time.time_ns() + 13 * 3600 * 10**9
    {
        "log out": lambda: client.post("/api/v1/session/end"),
        "password": lambda: lab.act(accounts.set_password, "first", "another long password"),
        "role": lambda: lab.act(accounts.set_role, "first", "viewer"),
        "removal": lambda: lab.act(accounts.remove, "first"),
        "expiry": lambda: monkeypatch.setattr(time, "time_ns", lambda: later_ns),
    }[ending]()
    client.cookies = cookies
    assert client.post(HOLD, json=WHY).status_code == 401


def test_guessing_is_throttled_and_tells_no_names(make_lab):
    client = client_of(make_lab())
    assert log_in(client, "nobody").json() == log_in(client, "first", "wrong").json()
    assert [log_in(client, " First", "wrong").status_code for _ in range(5)] == [401] * 4 + [429]
    assert log_in(client).status_code == 429 and log_in(client, "second").is_success


def test_the_wait_doubles_to_a_limit_and_counts_by_address_too():
    throttle, waits = Throttle(lambda: 0.0), []
    for _ in range(19):
        throttle.failed("a", "here")
        waits.append(throttle.wait_s("a", "there"))
    assert (waits[3:7], waits[-1], throttle.wait_s("b", "here")) == ([0, 5, 10, 20], 900, 0)
    throttle.failed("c", "here")
    assert throttle.wait_s("b", "here") == 5


def test_requests_beyond_their_size_are_refused(make_lab):
    client = script(make_lab(max_upload_mb=1), "first")
    assert client.post(HOLD, json={"reason": "x" * 70_000}).status_code == 413
    assert "max_upload_mb" in client.post("/api/v1/uploads?name=a", content=b"x" * 2**21).text
    assert client.post("/api/v1/uploads?name=a", content=iter([b"x"])).status_code == 411


@pytest.mark.sqlite
def test_accounts_and_tokens_from_the_command_line(make_bench, timesteer, monkeypatch):
    lab = make_bench(common_view=False)

    def run(*arguments, typed=PASSWORD):
        monkeypatch.setattr("sys.stdin", io.StringIO(f"{typed}\r\n"))
        return timesteer(*arguments, "--config", lab.config_path)

    assert "There is no account yet" in client_of(lab).get("/login").text
    assert "12 to" in run("accounts", "add", "night", "--role=viewer", typed="short").err
    assert run("accounts", "add", "timesteer", "--role=viewer").status == 2
    assert [run("accounts", "add", "Night", "--role=viewer").status for _ in range(2)] == [0, 2]
    assert lab.read(stored.get, "night").password_hash.startswith("$argon2id$")
    assert run("accounts", "change", "night", "--role=operator").status == 0
    assert run("accounts", "list", "--format=csv").out == "name,role\nnight,operator\n"
    assert log_in(client_of(lab), "night").is_success
    token = run("tokens", "add", "night", "--label=cron").out.strip()
    client, headers = client_of(lab), {"Authorization": f"Bearer {token}"}
    assert client.post(HOLD, json=WHY, headers=headers).is_success
    number = run("tokens", "list", "--format=csv").out.splitlines()[1].split(",")[0]
    assert run("tokens", "revoke", number).status == 0
    assert client.get("/api/v1/status", headers=headers).status_code == 401
    kept = b"".join(path.read_bytes() for path in lab.lab.folder.glob("timesteer.db*"))
    assert token.encode() not in kept and PASSWORD.encode() not in kept
