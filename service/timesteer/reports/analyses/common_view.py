"""The report of `timesteer common-view`."""

from typing import Any

import numpy as np

from timesteer.errors import InputError
from timesteer.instants import instant_of, mjd_of, nearest_day
from timesteer.metrology.common_view import Filters, compare, daily_value, track_differences
from timesteer.metrology.tracks import Tracks
from timesteer.reports.report import Panel, Report, Table, Trace

_TITLES = {"mjd": "MJD", "offset_ns": "Offset, ns", "sigma_ns": "Sigma, ns"}


def common_view_report(
    title: str,
    local: Tracks,
    remote: Tracks | None,
    filters: Filters,
    calibration_ns: float,
    per: str,
    *,
    all_in_view: bool,
) -> Report:
    epochs = compare(local, remote, filters, all_in_view=all_in_view)
    if not len(epochs.start_ns):
        shared = " that the two stations share" * (remote is not None)
        raise InputError(f"{title}: no track{shared} passes the filters.")

    def row(time_ns: int, offset_ns: float, sigma_ns: float | None, **more: Any) -> dict[str, Any]:
        sigma = None if sigma_ns is None or np.isnan(sigma_ns) else round(sigma_ns, 3)
        first = {
            "mjd": round(mjd_of(time_ns), 6),
            "offset_ns": round(offset_ns + calibration_ns, 3),
        }
        return first | {"sigma_ns": sigma} | more

    by_epoch = [
        row(*r[:3], tracks=r[3]) for r in zip(*(each.tolist() for each in epochs[1:]), strict=True)
    ]
    midnights = map(instant_of, sorted(set(map(nearest_day, epochs.start_ns.tolist()))))
    by_day = [
        row(at, *v[:2], epochs=v.epochs) for at in midnights if (v := daily_value(epochs, at))
    ]
    rows = by_day if per == "day" else by_epoch
    if per == "track":
        tracks = track_differences(local, remote, filters)
        rows = [
            row(*r, None)
            for r in zip(tracks.middle_ns.tolist(), tracks.offset_ns.tolist(), strict=True)
        ]
    if not rows:
        raise InputError(f"{title}: a daily value is for 0 h UTC, and needs 3 hours on each side.")
    cells = [
        ["" if v is None else f"{v:.6f}" if k == "mjd" else str(v) for k, v in r.items()]
        for r in rows
    ]
    offsets = epochs.offset_ns + calibration_ns
    summary = (
        f"{len(offsets)} epochs, median {np.median(offsets):.1f} ns, scatter {offsets.std():.1f} ns"
    )
    table = Table("", [_TITLES.get(key, key.title()) for key in rows[0]], cells)

    def panels() -> list[Panel]:
        traces = [Trace("epochs", [each["mjd"] for each in by_epoch], offsets, "points")]
        if by_day:
            mjd, middle, sigma = np.array([list(each.values())[:3] for each in by_day], float).T
            traces.append(Trace("daily", mjd, middle, "joined", (middle - sigma, middle + sigma)))
        return [Panel(summary, "MJD", "ns", traces)]

    return Report(title, [table], rows, rows, panels, [summary + "."])
