"""The routes. All of them only read."""

from collections.abc import Awaitable, Callable
from importlib.resources import files
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse, PlainTextResponse
from fastapi.staticfiles import StaticFiles
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from sqlalchemy.exc import SQLAlchemyError

from timesteer.console.page import render_status_page
from timesteer.daemon.metrics import make_registry
from timesteer.daemon.service import Service

# Plotly sets styles from its script, so those must be allowed inline. Scripts never are.
_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:"


def make_app(service: Service) -> FastAPI:
    app = FastAPI(openapi_url=None)
    registry = make_registry(service.daemon)

    @app.middleware("http")
    async def restrict(
        request: Request, handle: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        response = await handle(request)
        response.headers["Content-Security-Policy"] = _POLICY
        response.headers["X-Content-Type-Options"] = "nosniff"
        return response

    @app.exception_handler(SQLAlchemyError)
    def database_away(_: Request, __: SQLAlchemyError) -> Response:
        return PlainTextResponse("The database cannot be read. See the daemon's log.", 503)

    @app.get("/")
    def status_page() -> Response:
        return HTMLResponse(render_status_page(service.daemon.context))

    @app.get("/healthz")
    def health() -> Response:
        problems = service.problems()
        body = {"status": "unhealthy" if problems else "ok", "problems": problems}
        return JSONResponse(body, 503 if problems else 200)

    @app.get("/metrics")
    def metrics() -> Response:
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)

    @app.get("/static/plotly.min.js")
    def plotly_script() -> Response:
        return FileResponse(str(files("plotly") / "package_data" / "plotly.min.js"))

    app.mount("/static", StaticFiles(directory=Path(__file__).parent / "static"))
    return app
