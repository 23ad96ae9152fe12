"""Running the daemon with its web server, until a signal or a deadline."""

import logging
import math
import resource
import signal
import socket
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack

import uvicorn

from timesteer.config.model import Config
from timesteer.config.sections.service import HttpSection
from timesteer.console.app import make_app
from timesteer.console.standby import Front
from timesteer.daemon.core import Daemon
from timesteer.daemon.service import Service
from timesteer.daemon.supervisor import notify
from timesteer.errors import InputError
from timesteer.instruments.transports import open_port
from timesteer.laboratory.timebase import timebase_of
from timesteer.store.database import UnreachableError
from timesteer.store.lease import NotLeadingError

_LONGEST_NAP_S = 3.0
_log = logging.getLogger(__name__)


def bind(section: HttpSection) -> socket.socket:
    family = socket.AF_INET6 if ":" in section.host else socket.AF_INET
    # Only where the protocol is named does asyncio turn off Nagle's delay of 40 ms a reply.
    listener = socket.socket(family, proto=socket.IPPROTO_TCP)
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
    """SIGTERM, SIGINT and SIGHUP end it cleanly. Call it from the main thread.

    It is ready, and the duration begins, when every job has run once. On PostgreSQL it stands by
    while another daemon leads, or the server is away.
    """
    signals: list[int] = []
    hang_up = [signal.SIGHUP] * (signal.getsignal(signal.SIGHUP) != signal.SIG_IGN)  # not by nohup
    for number in (signal.SIGTERM, signal.SIGINT, *hang_up):
        signal.signal(number, lambda received, _: signals.append(received))
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]  # a serial port takes five
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    front = Front(config)
    with ExitStack() as stack:
        if daemon := _try_to_lead(config, front):  # first, so that a second one is told of the lock
            stack.callback(daemon.close)
        listener = stack.enter_context(listener or bind(config.http))
        settings = uvicorn.Config(
            front, lifespan="off", log_config=None, access_log=False, timeout_graceful_shutdown=2
        )
        server = uvicorn.Server(settings)
        web = threading.Thread(target=server.run, args=([listener],), name="http", daemon=True)
        listener.listen()  # uvicorn does so only later, in its thread
        _log.info("listening", extra={"fields": {"address": address_of(listener)}})
        web.start()
        try:
            while daemon or not signals:  # one that has started must record its stop
                if daemon:
                    with daemon:
                        if not _lead(daemon, front, signals, duration_s, on_ready):
                            break
                notify("READY=1\nWATCHDOG=1\nSTATUS=standing by")
                front.store_spool()
                time.sleep(min(_LONGEST_NAP_S, config.database.lease_s / 4))
                daemon = None if signals else _try_to_lead(config, front)
        finally:
            notify("STOPPING=1")
            server.should_exit = True
            web.join()


def _try_to_lead(config: Config, front: Front) -> Daemon | None:
    try:
        return Daemon(config, timebase_of(config), open_port)
    except (NotLeadingError, UnreachableError) as error:
        if front.reason != str(error):
            _log.warning("standing_by", extra={"fields": {"reason": str(error)}})
        front.reason, front.database_up = str(error), isinstance(error, NotLeadingError)
        return None


def _lead(
    daemon: Daemon,
    front: Front,
    signals: list[int],
    duration_s: float,
    on_ready: Callable[[], None],
) -> bool:
    """True if it ended because another daemon has taken over."""
    service, deadline = Service(daemon), None
    database = daemon.context.database
    front.console, front.reason = make_app(service), ""
    try:
        service.start()
        while not (signals or database.deposed):
            if deadline is None and service.has_run_all_jobs:
                notify("READY=1\nSTATUS=leading")
                on_ready()
                deadline = time.monotonic() + duration_s
            if deadline is not None and time.monotonic() >= deadline:
                break
            if deadline is None or not service.stalls():
                notify("WATCHDOG=1")
            service.tick()
    finally:
        front.console = None
        service.stop()
    return database.deposed
