"""When the slow models of the clocks are due."""

from sqlalchemy import Connection

from timesteer import __version__
from timesteer.daemon.context import Context
from timesteer.instants import day_of
from timesteer.metrology.averages import window_start
from timesteer.store import references


def models_mark(context: Context, connection: Connection, *, have_any: bool) -> list[object]:
    """It changes with each new window, which also takes in what came late for the older ones.

    Until there is a model, any new reference value may be the one that allows it.
    """
    config = context.config
    return [
        window_start(day_of(context.time.now_ns())),
        0 if have_any else references.last_id(connection),
        [[clock, config.sensor_of(clock)] for clock in config.clocks],
        config.steering.bound_ns,
        __version__,
    ]
