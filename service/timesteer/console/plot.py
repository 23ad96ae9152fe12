"""The status page's figure, as the JSON that Plotly draws."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from timesteer.daemon.status import Status
from timesteer.instants import instant_of, iso_text, mjd_of
from timesteer.store.commands import Setting
from timesteer.units import NS_PER_DAY

_DAYS_SHOWN, _DAYS_AHEAD = 365, 30
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7")  # told apart with colour blindness too
_SYMBOLS = ("diamond", "circle", "square", "cross")


def _trace(
    name: str, points: Iterable[tuple[int, float]], unit: str, **style: Any
) -> dict[str, Any]:
    points = list(points)
    return {
        "name": name,
        "x": [iso_text(time_ns)[:-1] for time_ns, _ in points],
        "y": [round(value, 3) for _, value in points],
        "customdata": [round(mjd_of(time_ns), 2) for time_ns, _ in points],
        "hovertemplate": f"%{{x|%Y-%m-%d}}, MJD %{{customdata}}: %{{y}} {unit}",
        "mode": "lines",
        **style,
    }


def _forecast_traces(status: Status) -> list[dict[str, Any]]:
    if status.forecast is None:
        return []
    outlook = status.forecast.outlook
    dates = [instant_of(outlook.mjd + day) for day in range(len(outlook.offset_ns))]
    rows = list(zip(dates, outlook.offset_ns, outlook.half_width_ns, strict=True))
    outline = [(at, mid + half) for at, mid, half in rows]
    outline += [(at, mid - half) for at, mid, half in reversed(rows)]
    band = {"fill": "toself", "fillcolor": "rgba(90,90,90,0.2)", "line": {"width": 0}}
    return [
        _trace("95 % interval", outline, "ns", **band),
        _trace("forecast", (row[:2] for row in rows), "ns", line={"color": "#222"}),
    ]


def figure(
    status: Status, history: Mapping[str, Mapping[int, float]], settings: Sequence[Setting]
) -> dict[str, Any]:
    now_ns, bound_ns = status.now_ns, status.config.steering.bound_ns
    first_ns = min([now_ns - NS_PER_DAY, *(min(values) for values in history.values() if values)])
    end_ns = now_ns + _DAYS_AHEAD * NS_PER_DAY
    traces = _forecast_traces(status)
    # The sparsest source is drawn last, so that it is not hidden.
    for index, (name, values) in sorted(enumerate(history.items()), key=lambda e: -len(e[1][1])):
        marker = {
            "color": _COLOURS[index % len(_COLOURS)],
            "symbol": _SYMBOLS[index % len(_SYMBOLS)],
            "size": 4 if index else 7,
        }
        traces.append(_trace(name, values.items(), "ns", mode="markers", marker=marker))
    for sign in (1, -1):
        ends = [(first_ns, sign * bound_ns), (end_ns, sign * bound_ns)]
        line = {"color": "#888", "dash": "dash", "width": 1}
        traces.append(_trace("bound", ends, "ns", line=line, showlegend=sign > 0))
    rates = [(setting.time_ns, setting.rate_ns_per_day) for setting in settings]
    rates += [(now_ns, rate) for _, rate in rates[-1:]]
    steps = {"shape": "hv", "color": "#009e73", "width": 1.5}
    traces.append(_trace("rate", rates, "ns/day", line=steps, yaxis="y2", showlegend=False))
    shown = [iso_text(at)[:-1] for at in (max(first_ns, now_ns - _DAYS_SHOWN * NS_PER_DAY), end_ns)]
    visible = [y for t in traces[:-1] for x, y in zip(t["x"], t["y"], strict=True) if x >= shown[0]]
    reach_ns = 1.1 * max(map(abs, visible))
    layout = {
        "xaxis": {
            "type": "date",
            "range": shown,
            "anchor": "y2" if rates else "y",
            "title": {"text": "Date, UTC"},
        },
        "yaxis": {
            "range": [-reach_ns, reach_ns],
            "domain": [0.36 if rates else 0, 1],
            "title": {"text": f"UTC - UTC({status.config.lab.code}), ns"},
        },
        "yaxis2": {"domain": [0, 0.3], "title": {"text": "Rate, ns/day"}, "visible": bool(rates)},
        "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"},
        "margin": {"l": 60, "r": 10, "t": 30, "b": 50},
        "uirevision": "keep the reader's zoom",
    }
    return {"data": traces, "layout": layout}
