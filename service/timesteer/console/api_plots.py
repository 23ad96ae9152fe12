"""The API's routes for raw readings and tracks."""

import asyncio
from collections.abc import Callable

from anyio import to_thread
from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse

from timesteer.console.access import API
from timesteer.console.requests import Visit, Visiting
from timesteer.console.spans import Span, Spanning
from timesteer.laboratory.raw_view import read_view
from timesteer.reports.encoding import finite
from timesteer.reports.stored import raw_plots
from timesteer.reports.stored.raw_plots import Plot
from timesteer.store.points import RawPoints

# A long span with no outlines yet can take a minute. One thread must stay free, for a hold.
_AT_ONCE = 2


def make_router() -> APIRouter:
    router, turns = APIRouter(prefix=API, tags=["reading"]), asyncio.Semaphore(_AT_ONCE)

    async def in_turn(
        request: Request, visit: Visit, span: Span, choose: Callable[[list[Plot]], Plot]
    ) -> Response:
        async with turns:
            if await request.is_disconnected():  # its reader has zoomed on meanwhile
                return Response(status_code=204)
            return await to_thread.run_sync(_view, visit, span, choose)

    @router.get("/readings/{name}")
    async def readings(
        name: str, request: Request, visit: Visiting, span: Spanning, quantity: str = ""
    ) -> Response:
        """Of a clock or a sensor. Where they are many, each bucket's least and greatest."""
        return await in_turn(
            request, visit, span, lambda known: raw_plots.plot_of_readings(known, name, quantity)
        )

    @router.get("/tracks/{name}")
    async def tracks(name: str, request: Request, visit: Visiting, span: Spanning) -> Response:
        """A receiver's REFSYS, by system and signal. It is thinned as readings are."""
        return await in_turn(
            request, visit, span, lambda known: raw_plots.plot_of_tracks(known, name)
        )

    return router


def _view(visit: Visit, span: Span, choose: Callable[[list[Plot]], Plot]) -> Response:
    archive, now_ns = visit.config.database.archive, visit.context.time.now_ns()
    with visit.reading() as connection:
        subject = choose(raw_plots.plots(connection, visit.config)).subject
        ends_ns = span.ends_ns(now_ns, lambda: RawPoints(connection, archive, subject).extent_ns())
        view = read_view(connection, archive, subject, ends_ns, without_slope=span.without_slope)
    return JSONResponse(finite(raw_plots.view_record(view)))
