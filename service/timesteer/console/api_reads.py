"""The API's routes that only read. Their keys are those of the commands' JSON."""

import io
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from fastapi.responses import JSONResponse

from timesteer.console.access import API
from timesteer.console.requests import Visiting
from timesteer.console.searches import Searching
from timesteer.errors import NotFoundError
from timesteer.instants import day_of, mjd_of
from timesteer.laboratory.clock_history import clock_history
from timesteer.laboratory.outcomes import outcomes
from timesteer.laboratory.reference_values import calibrated_values, standard_runs
from timesteer.operations import review
from timesteer.reports.encoding import finite, write_csv
from timesteer.reports.stored import records
from timesteer.reports.stored.clock_tables import clock_record
from timesteer.store import audit, exclusions, history, models, proposals

router = APIRouter(prefix=API, tags=["reading"])
_RUN_KEYS = ("start_mjd", "end_mjd", "fractional_frequency", "sigma")
Limit = Annotated[int, Query(ge=1, le=10**9)]


def _json(data: object) -> Response:
    return JSONResponse(finite(data))


@router.get("/status")
def status(visit: Visiting) -> Response:
    """As `timesteer status`."""
    with visit.reading() as connection:
        return _json(records.status_record(visit.status(connection)))


@router.get("/proposals")
def proposal_list(visit: Visiting, limit: Limit = 10) -> Response:
    """The newest, oldest first."""
    with visit.reading() as connection:
        return _json(
            [records.proposal_record(p) for p in proposals.newest(connection, limit)[::-1]]
        )


@router.get("/proposals/{number}")
def proposal(number: int, visit: Visiting) -> Response:
    """As `timesteer proposals show`."""
    with visit.reading() as connection:
        return _json(records.full_proposal_record(*review.dossier(connection, number)))


@router.get("/proposals/{number}/trial")
def trial(
    number: int, visit: Visiting, rate_ns_per_day: float, days: float | None = None
) -> Response:
    """The forecast and the guards for another pull. As `timesteer proposals try`."""
    with visit.reading() as connection:
        return _json(
            records.trial_record(review.try_rate(connection, number, rate_ns_per_day, days))
        )


@router.get("/events")
def events(
    visit: Visiting, search: Searching, limit: Limit = 100, format: Literal["json", "csv"] = "json"
) -> Response:
    """The newest of the audit trail that match, oldest first."""
    with visit.reading() as connection:
        found = [records.event_record(each) for each in audit.find(connection, search, limit)]
    if format == "json":
        return _json(found)
    file = io.StringIO()
    write_csv(file, found, records.EVENT_KEYS)
    saved = {"Content-Disposition": 'attachment; filename="events.csv"'}
    return Response(file.getvalue(), media_type="text/csv", headers=saved)


@router.get("/outcomes")
def forecast_outcomes(
    visit: Visiting, days: Annotated[int, Query(ge=1, le=36_600)] = 180
) -> Response:
    """How each week's first forecast of the last `days` turned out."""
    today = day_of(visit.context.time.now_ns())
    with visit.reading() as connection:
        found = outcomes(connection, visit.config, models.outlooks(connection, today - days, today))
    return _json([each._asdict() | {"held": each.held} for each in found])


@router.get("/references/{name}")
def reference(name: str, visit: Visiting) -> Response:
    """UTC - UTC(lab), as this reference gave it; or the runs of a frequency standard."""
    if name not in visit.config.references:
        raise NotFoundError(f"There is no reference {name!r}.")
    with visit.reading() as connection:
        if name in visit.config.standards:
            runs = standard_runs(connection, name, 0).tolist()
            return _json([dict(zip(_RUN_KEYS, run, strict=True)) for run in runs])
        values = calibrated_values(connection, visit.config, name)
    return _json([{"mjd": mjd_of(time_ns), "offset_ns": ns} for time_ns, ns in values.items()])


@router.get("/clocks/{name}")
def clock(name: str, visit: Visiting) -> Response:
    """The clock as in the status, with its ten-day frequencies against UTC, and its room."""
    with visit.reading() as connection:
        state = visit.status(connection)
        past = clock_history(connection, state, name)
    series = {key: list(points.items()) for key, points in past._asdict().items()}
    return _json(clock_record(state, name) | series)


@router.get("/exclusions")
def exclusion_list(visit: Visiting) -> Response:
    with visit.reading() as connection:
        return _json([records.exclusion_record(each) for each in exclusions.in_force(connection)])


@router.get("/clock-steps")
def clock_step_list(visit: Visiting) -> Response:
    with visit.reading() as connection:
        return _json([records.clock_step_record(each) for each in history.steps(connection)])
