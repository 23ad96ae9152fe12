"""The replay of a laboratory's stored history, beside what that laboratory really achieved."""

import math
from collections.abc import Mapping
from typing import Any

from timesteer.instants import date_text
from timesteer.replay.pilot import Replay
from timesteer.replay.stored import Yardstick
from timesteer.reports.analyses.replay import rates_panel
from timesteer.reports.report import Panel, Report, Table, Trace

_REAL, _REPLAYED = "as it really was", "timesteer, as configured"


def stored_report(
    code: str, measure: Yardstick, result: Replay, others: Mapping[str, Replay]
) -> Report:
    """`others` are the replays to compare with, by title."""
    mjd, real_ns = (each[-len(result.errors_ns) :] for each in (measure.mjd, measure.real_ns))
    real = Replay(errors_ns=real_ns.tolist())
    rows = [
        _score(title, each, result)
        for title, each in {_REAL: real, _REPLAYED: result, **others}.items()
    ]
    summary = {key: rows[1][key] for key in ("rms_ns", "max_ns", "corrections", "blocked_days")}
    summary |= {"samples": len(mjd), "start_mjd": float(mjd[0]), "end_mjd": float(mjd[-1])}
    summary |= {"reference": measure.name, "real_rms_ns": rows[0]["rms_ns"]}
    summary |= {"real_max_ns": rows[0]["max_ns"]}
    title = (
        f"UTC - UTC({code}) by {measure.name}: {len(mjd)} values from {date_text(mjd[0])} to "
        f"{date_text(mjd[-1])}"
    )
    columns = ("Steering", "rms, ns", "Maximum, ns", "Ratio", "Corrections", "Blocked days")
    table = Table(title, columns, [_cells(each) for each in rows])

    def panels() -> list[Panel]:
        both = [
            Trace(_REAL, mjd, real_ns, colour=1),
            Trace("replayed", mjd, result.errors_ns, colour=0),
        ]
        return [
            Panel(f"UTC - UTC({code}), by {measure.name}", "MJD", "ns", both),
            Panel("The replayed offset alone", "MJD", "ns", [Trace("", mjd, result.errors_ns)]),
            rates_panel(result),
        ]

    heading = f"Replay of the history of UTC({code})"
    if others:
        return Report(heading, [table], rows, rows, panels)
    return Report(heading, [table], summary, [summary], panels)


def _score(title: str, each: Replay, configured: Replay) -> dict[str, Any]:
    """One that could not start steering has no figures. A ratio is over the dates of both."""
    count = min(len(each.errors_ns), len(configured.errors_ns))
    own_ns, configured_ns = (math.hypot(*one.errors_ns[::-1][:count]) for one in (each, configured))
    scored, steered = bool(each.errors_ns), title != _REAL
    return {
        "steering": title,
        "rms_ns": round(each.rms_ns, 3) if scored else None,
        "max_ns": round(each.max_ns, 3) if scored else None,
        "ratio": round(own_ns / configured_ns, 3) if configured_ns else None,
        "corrections": len(each.corrections) if steered else None,
        "blocked_days": len(each.blocked) if steered else None,
    }


def _cells(score: Mapping[str, Any]) -> list[str]:
    forms = ("", ".2f", ".1f", ".2f", "d", "d")
    pairs = zip(score.values(), forms, strict=True)
    return ["" if value is None else format(value, form) for value, form in pairs]
