"""Running the daemon with its web server, until a signal or a deadline."""

import logging
import math
import signal
import socket
import threading
import time
from collections.abc import Callable

import uvicorn

from timesteer.console.web.app import make_app
from timesteer.daemon.config import Config, HttpSection
from timesteer.daemon.core import Daemon
from timesteer.daemon.service import Service
from timesteer.daemon.timebase import timebase_of
from timesteer.errors import InputError
from timesteer.instruments.transports import open_port

_log = logging.getLogger(__name__)


def bind(section: HttpSection) -> socket.socket:
    listener = socket.socket(socket.AF_INET6 if ":" in section.host else socket.AF_INET)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((section.host, section.port))
    except (OSError, TypeError) as error:
        listener.close()
        place = f"{section.host}, port {section.port}"
        raise InputError(f"Cannot listen on {place}: {error}. Choose another port.") from error
    return listener


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def serve(
    config: Config,
    listener: socket.socket | None = None,
    *,
    duration_s: float = math.inf,
    on_ready: Callable[[], None] = lambda: None,
) -> None:
    """SIGTERM and SIGINT end it cleanly. Call it from the main thread.

    It is ready, and the duration begins, when every job has run once.
    """
    signals: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda received, _: signals.append(received))
    with (
        Daemon(config, timebase_of(config), open_port) as daemon,
        listener or bind(config.http) as listener,
    ):
        service = Service(daemon)
        settings = uvicorn.Config(
            make_app(service), log_config=None, access_log=False, timeout_graceful_shutdown=2
        )
        server = uvicorn.Server(settings)
        web = threading.Thread(target=server.run, args=([listener],), name="http", daemon=True)
        try:
            _log.info("listening", extra={"fields": {"address": address_of(listener)}})
            web.start()
            service.start()
            while not signals and not service.has_run_all_jobs:
                service.tick()
            if not signals:
                on_ready()
            deadline = time.monotonic() + duration_s
            while not signals and time.monotonic() < deadline:
                service.tick()
        finally:
            server.should_exit = True
            service.stop()
            web.join()
