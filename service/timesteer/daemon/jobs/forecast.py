"""Forecast UTC - UTC(lab), with its time interval error."""

from timesteer.daemon.context import Context
from timesteer.daemon.situation import NotYetError, read_situation
from timesteer.steering.decision import outlook
from timesteer.steering.estimator import FEWEST_DATES
from timesteer.store import models, progress
from timesteer.store.models import StoredForecast

MARK = "forecast"  # why there is none, or empty


def run(context: Context) -> None:
    try:
        forecast, missing = _forecast(context), ""
    except NotYetError as error:
        forecast, missing = None, str(error)
    with context.database.write() as connection:
        if forecast:
            models.save_forecast(connection, forecast)
        progress.set_mark(connection, MARK, missing)


def _forecast(context: Context) -> StoredForecast:
    issued_ns = context.time.now_ns()
    with context.database.read() as connection:
        situation = read_situation(context, connection)
    estimate = context.estimator.estimate(situation.references, context.settings.white_fm_ns)
    if estimate is None:
        raise NotYetError(
            f"an estimate needs reference values on {FEWEST_DATES} dates that the counter has "
            "measured too, since the start or since the last step"
        )
    expected = outlook(estimate, situation.course)
    return StoredForecast(issued_ns, situation.rate_ns_per_day, expected, estimate.model())
