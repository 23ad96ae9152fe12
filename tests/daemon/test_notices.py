import json
import threading
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller

from tests.postgresql import free_port
from timesteer.operations import interventions
from timesteer.store import audit


@pytest.fixture
def hook(monkeypatch):
    state = SimpleNamespace(status=200, bodies=[])

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            state.bodies += [body] * (state.status == 200)
            self.send_response(state.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        monkeypatch.setenv("HOOK", f"http://127.0.0.1:{server.server_port}/s3cret")
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield state
        server.shutdown()


def test_a_failing_webhook_delays_no_steering_and_loses_no_notice(make_bench, hook, caplog):
    hook.status = 503
    bench = make_bench({"notices": {"webhook": "env:HOOK"}}).until_proposal()
    bench.approve()
    bench.act(interventions.hold, "work on the rack")
    bench.measure(3)
    assert len(bench.settings_sent) == 1 and "the webhook answered 503" in bench.attention
    bench.restart()
    hook.status = 200
    bench.measure(6)
    assert [body["kind"] for body in hook.bodies] == ["proposal", "correction", "hold"]
    assert "Change the rate" in hook.bodies[0]["text"] and "webhook" not in bench.attention
    assert "s3cret" not in caplog.text + str(bench.read(audit.newest, 1000))


def test_an_email_tells_of_a_hold_and_is_not_sent_unencrypted_unless_allowed(make_bench):
    received = []

    class Handler:
        async def handle_DATA(self, server, session, envelope):
            received.append(message_from_bytes(envelope.content, policy=policy.default))
            return "250 OK"

    port = free_port()
    server = Controller(Handler(), "127.0.0.1", port, server_hostname="test", ready_timeout=60)
    server.start()
    try:
        email = {"host": "127.0.0.1", "port": port, "sender": "utc@lab.example"}
        bench = make_bench({"notices": {"email": email | {"recipients": ["duty@lab.example"]}}})
        bench.act(interventions.hold, "Kühlung\nBcc: other@lab.example")
        bench.measure(3)
        assert received == [] and "STARTTLS" in bench.attention
        bench.configure({"notices": {"email": {"security": "none"}}})
        bench.restart()
        bench.measure(6)
    finally:
        server.stop()
    (message,) = received
    assert (message["Subject"], message["Bcc"]) == ("UTC(SIM): steering is on hold", None)
    assert "Kühlung Bcc:" in message.get_content()


def test_a_secret_is_pointed_to_and_never_echoed(make_bench, timesteer):
    bench = make_bench()
    check = ("check", "--config", bench.config_path)
    bench.configure({"notices": {"webhook": "https://hooks.example/s3cret"}})
    refused = timesteer(*check).err
    assert '"file:PATH"' in refused and "s3cret" not in refused
    bench.configure({"notices": {"webhook": "file:hook.txt"}})
    assert "notices.webhook" in timesteer(*check).err
    (bench.lab.folder / "hook.txt").write_text("https://hooks.example/s3cret\r\n", "utf-8-sig")
    assert "notices.webhook" not in timesteer(*check).err
