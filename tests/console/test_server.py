"""The process around the console."""

import logging
import signal
import socket
from contextlib import suppress

import pytest

from timesteer.console import server


@pytest.mark.sqlite
def test_it_takes_connections_as_soon_as_it_says_that_it_listens(make_bench, monkeypatch, caplog):
    bench, answers = make_bench({"http": {"port": 0}}), []
    bench.daemon.close()
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    caplog.set_level(logging.INFO, server._log.name)

    def connect(record):
        with socket.socket() as client:
            answers.append((record.msg, client.connect_ex(listener.getsockname())))
        raise InterruptedError

    monkeypatch.setattr(server._log, "filters", [connect])
    with server.bind(bench.config.http) as listener, suppress(InterruptedError):
        server.serve(bench.config, listener)
    assert answers == [("listening", 0)]
