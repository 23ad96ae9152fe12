"""The report of `timesteer ensemble`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from timesteer.instants import date_text
from timesteer.metrology.arrays import Floats
from timesteer.metrology.ensemble import ClockNoise, Epoch, tau_weighted_deviation, verdicts_of
from timesteer.metrology.ensemble.verdicts import misfit_text
from timesteer.metrology.grid import dated_deviations
from timesteer.reports.analyses.stability import deviation_trace
from timesteer.reports.report import Panel, Report, Table, Trace, duration_text

_POOR_MODEL_RATIO = 3.0


def ensemble_report(
    name: str,
    epochs: Sequence[Epoch],
    readings: Mapping[str, Floats],
    clocks: Mapping[str, ClockNoise],
    types: Mapping[str, str],
    learned: Epoch,
) -> Report:
    """`learned` is the last epoch of a run that learns, which may be the same run."""
    ratios = {c: m.type_ratio for c, m in learned.members.items() if m.type_ratio}
    found = sorted(verdicts_of(epochs), key=lambda each: each.mjd)
    mjd = np.array([epoch.mjd for epoch in epochs])
    scale_ns = np.array([np.nan if e.offset_ns is None else e.offset_ns for e in epochs])
    stability = dated_deviations(mjd, scale_ns)
    bounds = [tau_weighted_deviation(clocks.values(), each.tau_s) for each in stability]
    members = [
        _summary(clock, types[clock], epochs) | {"type_ratio": ratios.get(clock)}
        for clock in clocks
        if clock in epochs[-1].members
    ]
    data = {
        "mjd": epochs[-1].mjd,
        "offset_ns": epochs[-1].offset_ns,
        "clocks": members,
        "verdicts": [each._asdict() for each in found],
        "stability": [
            {"tau_s": each.tau_s, "deviation": each.deviation, "bound": bound}
            for each, bound in zip(stability, bounds, strict=True)
        ],
        "epochs": (rows := [_row(epoch, list(clocks)) for epoch in epochs]),
    }
    last = np.flatnonzero(~np.isnan(scale_ns))[-1]
    tables = [
        Table(
            "", (), [(f"Reference - ensemble at MJD {mjd[last]:.10g}", f"{scale_ns[last]:.3f} ns")]
        ),
        Table(
            "Clocks, at the last epoch",
            (
                "Clock",
                "Type",
                "Weight",
                "Ensemble - clock",
                "Rate",
                "Used",
                "Missing",
                "Set aside",
                "Noise / model",
            ),
            [_table_row(each) for each in members],
        ),
        Table(
            "Allan deviation of reference - ensemble, which includes the reference's own",
            ("Tau", "Measured", "Tau-weighted bound"),
            [
                (duration_text(s.tau_s), f"{s.deviation:.2e}", f"{b:.2e}")
                for s, b in zip(stability, bounds, strict=True)
            ],
        ),
    ]
    if found:
        tables.append(
            Table(
                "Verdicts; a step is positive where the clock jumped ahead, or sped up",
                ("Clock", "Verdict", "Date", "Size", "Found at MJD"),
                [
                    (
                        v.clock,
                        v.fault,
                        date_text(v.mjd),
                        v.size_text,
                        f"{v.found_mjd:.10g}",
                    )
                    for v in found
                ],
            )
        )
    advice = "Check --type" + ("." if learned is epochs[-1] else ", or give --learn.")
    notes = [f"{misfit_text(c, ratio)}, {types[c]}. {advice}" for c, ratio in ratios.items()]
    notes += [
        f"{each['clock']}: surprises are {each['noise_ratio']:.0f} times what the noise models "
        "expect. Check the types, and --reading-noise-ns."
        for each in members
        if each["noise_ratio"] > _POOR_MODEL_RATIO and each["clock"] not in ratios
    ]
    if lacking := int(np.isnan(scale_ns).sum()):
        notes.append(f"{name}: {lacking} epochs have no clock that has joined, and so no scale.")

    def panels() -> list[Panel]:
        def by_clock(key: str) -> list[Trace]:
            return [
                Trace(c, mjd, np.array([row[f"{key}_{c}"] for row in rows], float)) for c in clocks
            ]

        taus = [each.tau_s for each in stability]
        curves = [deviation_trace(c, dated_deviations(mjd, each)) for c, each in readings.items()]
        curves += [deviation_trace("ensemble", stability), Trace("bound", taus, bounds, "dashes")]
        return [
            Panel("Reference - ensemble", "MJD", "ns", [Trace("", mjd, scale_ns)]),
            Panel("Ensemble - clock", "MJD", "ns", by_clock("offset_ns")),
            Panel("Weights", "MJD", "Weight", by_clock("weight")),
            Panel("Against the reference", "Tau, s", "Allan deviation", curves, "xy"),
        ]

    return Report(f"Ensemble of {name}", tables, data, rows, panels, notes)


def _row(epoch: Epoch, clocks: Sequence[str]) -> dict[str, Any]:
    return {"mjd": epoch.mjd, "offset_ns": epoch.offset_ns} | {
        f"{key}_{clock}": getattr(epoch.members.get(clock), key, None)
        for key in ("weight", "offset_ns")
        for clock in clocks
    }


def _summary(clock: str, kind: str, epochs: Sequence[Epoch]) -> dict[str, Any]:
    uses = Counter(epoch.members[clock].use for epoch in epochs if clock in epoch.members)
    counts = {
        "used": uses["used"] + uses["joining"],
        "missing": uses["missing"],
        "set_aside": uses["set aside"],
    }
    return {"clock": clock, "type": kind, **vars(epochs[-1].members[clock]), **counts}


def _table_row(member: Mapping[str, Any]) -> list[str]:
    return [
        member["clock"],
        member["type"],
        f"{member['weight']:.3f}",
        f"{member['offset_ns']:.3f} ns",
        f"{member['rate_ns_per_day']:+.3f} ns/day",
        *(str(member[key]) for key in ("used", "missing", "set_aside")),
        f"{member['noise_ratio']:.1f}",
    ]
