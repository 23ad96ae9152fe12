"""Scheduled jobs. Each works out from the database what is still to do."""

from timesteer.daemon.jobs import (
    average,
    ensemble,
    forecast,
    outlines,
    propose,
    rebuild,
    references,
    retention,
    seasonal,
    stability,
    watch,
)

# Those that run every ten minutes, in this order. Their names are labels of metrics.
CALENDAR = {
    "average": average.run,
    "rebuild": rebuild.run,
    "ensemble": ensemble.run,
    "watch": watch.run,
    "references": references.run,
    "seasonal": seasonal.run,
    "forecast": forecast.run,
    "propose": propose.run,
    "stability": stability.run,
    "retention": retention.run,
    "outlines": outlines.run,
}
