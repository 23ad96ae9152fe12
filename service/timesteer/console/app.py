"""The web application: its guard, its errors, and the routes for monitoring."""

from collections.abc import Awaitable, Callable
from importlib.resources import files
from pathlib import Path
from urllib.parse import quote

from anyio import to_thread
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from sqlalchemy.exc import SQLAlchemyError
from starlette.exceptions import HTTPException

from timesteer import __version__
from timesteer.console import api_changes, api_plots, api_reads, pages, sessions
from timesteer.console.access import API, RefusedError, admit
from timesteer.daemon.metrics import make_registry
from timesteer.daemon.service import Service
from timesteer.errors import InputError, NotFoundError
from timesteer.printable import storable

_HEADERS = {
    # Plotly sets styles from its script, so those must be allowed inline. Scripts never are.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; frame-ancestors 'none'; base-uri 'none'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}
_DESCRIPTION = "Send a token of `timesteer tokens add` as `Authorization: Bearer TOKEN`."


def _problem(request: Request, error: Exception) -> Response:
    status, detail = 503, "The database cannot be used. See the daemon's log."
    if isinstance(error, RefusedError):
        status, detail = error.status, error.detail
    elif isinstance(error, HTTPException):
        status, detail = error.status_code, error.detail
    elif isinstance(error, InputError):
        status, detail = 404 if isinstance(error, NotFoundError) else 400, str(error)
    elif isinstance(error, RequestValidationError):
        status, detail = 422, "; ".join(f"{e['loc'][-1]}: {e['msg']}" for e in error.errors())
    path, detail = request.scope["path"], storable(detail)
    if path.startswith(API) or "text/html" not in request.headers.get("accept", ""):
        challenge = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
        return JSONResponse({"detail": detail}, status, challenge)
    if status == 401 and path != "/login":
        then = quote(path[1:] + f"?{request.url.query}" * bool(request.url.query))
        return RedirectResponse(f"{pages.root_of(path)}login?next={then}", 303)
    return pages.problem_page(path, status, detail)


def make_app(service: Service) -> FastAPI:
    app = FastAPI(
        title="timesteer",
        version=__version__,
        description=_DESCRIPTION,
        docs_url=None,
        redoc_url=None,
    )
    app.state.context = context = service.daemon.context
    registry = make_registry(service.daemon)
    for kind in (RefusedError, HTTPException, InputError, RequestValidationError, SQLAlchemyError):
        app.add_exception_handler(kind, _problem)

    @app.middleware("http")
    async def guard(request: Request, handle: Callable[[Request], Awaitable[Response]]) -> Response:
        try:
            request.state.visitor = await to_thread.run_sync(admit, request, context)
        except (RefusedError, SQLAlchemyError) as error:
            response = _problem(request, error)
        else:
            response = await handle(request)
        static = request.scope["path"].startswith("/static")
        response.headers.update({**_HEADERS, "Cache-Control": "no-cache" if static else "no-store"})
        return response

    @app.get("/healthz", tags=["monitoring"])
    async def health() -> Response:
        problems = service.problems()
        body = {"status": "unhealthy" if problems else "ok", "problems": problems}
        return JSONResponse(body, 503 if problems else 200)

    @app.get("/metrics", tags=["monitoring"])
    def metrics() -> Response:
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)

    @app.get("/static/plotly.min.js", include_in_schema=False)
    def plotly_script() -> Response:
        return FileResponse(str(files("plotly") / "package_data" / "plotly.min.js"))

    reading = (pages.router, api_reads.router, api_plots.make_router())
    for router in (*reading, api_changes.router, sessions.make_router()):
        app.include_router(router)
    app.mount("/static", StaticFiles(directory=Path(__file__).parent / "static"))
    return app
