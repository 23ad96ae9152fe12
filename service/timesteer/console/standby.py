"""What answers on the port while the daemon does not lead."""

from anyio import to_thread
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from timesteer.daemon.metrics import standby_metrics

_THREADS = 3  # more would only take the interpreter from the instruments' readers


class Front:
    """Passes requests to the console while there is one."""

    def __init__(self) -> None:
        self.console: ASGIApp | None = None
        self.database_up = True
        self.reason = ""  # for standing by, as last logged

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        to_thread.current_default_thread_limiter().total_tokens = _THREADS
        await (self.console or self._standing_by(scope["path"]))(scope, receive, send)

    def _standing_by(self, path: str) -> Response:
        if path == "/metrics":
            return PlainTextResponse(standby_metrics(database_up=self.database_up))
        if path == "/healthz":
            problems = [] if self.database_up else ["the database cannot be reached"]
            status = "unhealthy" if problems else "standby"
            return JSONResponse({"status": status, "problems": problems}, 503 if problems else 200)
        return JSONResponse({"detail": "This daemon stands by. Use the one that leads."}, 503)
