"""The report of `timesteer seasonal`."""

from collections.abc import Iterator, Mapping
from typing import Any, get_args

import numpy as np

from timesteer.formats.room import Room
from timesteer.metrology import seasonal
from timesteer.metrology.arrays import Floats
from timesteer.metrology.errors import NotEnoughDataError
from timesteer.metrology.seasonal import SeasonalFit, Sensitivity
from timesteer.metrology.seasonal.fit import Method
from timesteer.metrology.seasonal.record import ten_day_record
from timesteer.metrology.seasonal.variances import HALF_YEAR_DAYS, Variance
from timesteer.metrology.trends import ANNUAL_RADIANS_PER_DAY
from timesteer.reports.analyses.seasonal_text import (
    UNITS,
    coefficient_text,
    fit_record,
    sensitivity_record,
    with_sigma,
)
from timesteer.reports.analyses.stability import deviation_record, deviation_table, deviation_trace
from timesteer.reports.report import Panel, Report, Table, Trace, flat
from timesteer.units import DAYS_PER_YEAR, NS_PER_DAY, SECONDS_PER_DAY

_TAUS_OF_FIGURE_9 = (160, 170, 180)
_TOLD_APART = (
    "Humidity and temperature vary too much alike to be told apart. "
    "Each coefficient holds only if the other is zero."
)


def seasonal_report(
    name: str, mjd: Floats, offset_ns: Floats, method: Method, room: Room | None
) -> Report:
    fit = seasonal.fit_seasonal(mjd, offset_ns, method)
    fits, others = {method: fit}, []
    for other in get_args(Method):
        try:
            fits[other] = fits.get(other) or seasonal.fit_seasonal(mjd, offset_ns, other)
        except NotEnoughDataError as error:
            others.append((other, "", "", "", "", str(error)))
    residuals = seasonal.residual_deviations(mjd, offset_ns, fit)
    columns = ("Method", "b, 1e-13", "c, 1e-13 a year", "Amplitude, 1e-13", "e, days", "")
    rows = [(each, *_table_4(fits[each]), "chosen" * (each == method)) for each in fits]
    tables = [
        Table("", (), _summary(fit)),
        Table(
            "y = b + c x + amplitude sin w (x + e), with standard uncertainties",
            columns,
            [*rows, *others],
        ),
        deviation_table("Allan deviation of the ten-day averages about the fit", residuals),
    ]
    sensitivity, notes = _sensitivity(mjd, offset_ns, room)
    if sensitivity:
        pairs = [(q.title(), coefficient_text(getattr(sensitivity, q), q)) for q in UNITS]
        tables.append(Table("Sensitivity to the room", (), pairs))
    if not fit.significant:
        notes.append(f"{name}: no annual term is found; the amplitude is within the noise.")
    data: dict[str, Any] = fit_record(fit) | {"method": method} | sensitivity_record(sensitivity)
    data["table_4"] = dict(zip("bcde", _in_table_4_units(fit), strict=True))
    data["methods"] = [{"method": each, **fit_record(fits[each])} for each in fits]
    data["residual_deviations"] = [deviation_record(each) for each in residuals]

    def panels() -> list[Panel]:
        trace = deviation_trace("residuals", residuals, SECONDS_PER_DAY)
        table_2 = Panel("Residuals (Table 2)", "Tau, days", "Allan deviation", [trace], "xy")
        first = [_frequencies(mjd, offset_ns, fits), table_2, *_room_panels(room)]
        return first + (
            _variance_panels(mjd, offset_ns, fit) if method in ("variance", "hadamard") else []
        )

    return Report(f"Seasonal effects in {name}", tables, data, [flat(data)], panels, notes)


def _in_table_4_units(fit: SeasonalFit) -> tuple[float, ...]:
    return 1e13 * fit.frequency, 1e13 * fit.drift_per_year, 1e13 * fit.amplitude, fit.phase_days


def _table_4(fit: SeasonalFit) -> list[str]:
    sigmas = fit.frequency_sigma, fit.drift_per_year_sigma, fit.amplitude_sigma
    both = zip(
        _in_table_4_units(fit), [*(1e13 * s for s in sigmas), fit.phase_days_sigma], strict=True
    )
    return [with_sigma(value, sigma) for value, sigma in both]


def _summary(fit: SeasonalFit) -> list[tuple[str, str]]:
    swing_ns = abs(fit.amplitude) * NS_PER_DAY / ANNUAL_RADIANS_PER_DAY
    found = f"{abs(fit.amplitude):.2e} in frequency, or {swing_ns:.1f} ns in time, each way"
    limit = f"none is found; it is below {abs(fit.amplitude) + 2 * fit.amplitude_sigma:.1e}"
    return [
        ("Annual term", found if fit.significant else limit),
        (
            "Chance of noise alone",
            f"{fit.false_alarm:.2g}" if fit.false_alarm > 1e-9 else "under 1e-9",
        ),
        ("Record", f"{fit.span_days:.0f} days from x = 0 at MJD {fit.epoch_mjd:.10g}"),
    ]


def _sensitivity(
    mjd: Floats, offset_ns: Floats, room: Room | None
) -> tuple[Sensitivity | None, list[str]]:
    if room is None:
        return None, []
    try:
        found = seasonal.fit_environment(mjd, offset_ns, *room[:3])
    except NotEnoughDataError as error:
        return None, [f"No coefficients for the room: {error}."]
    return found, [] if found.separable else [_TOLD_APART]


def _frequencies(mjd: Floats, offset_ns: Floats, fits: Mapping[Method, SeasonalFit]) -> Panel:
    record, chosen = ten_day_record(mjd, offset_ns), next(iter(fits.values()))
    dates = record.epoch_mjd + (record.days[1:] + record.days[:-1]) / 2
    smooth = np.linspace(mjd[0], mjd[-1], 400)

    def about_drift(at: Floats, frequency: Floats) -> Floats:
        years = (at - chosen.epoch_mjd) / DAYS_PER_YEAR
        return 1e13 * (frequency - chosen.frequency - chosen.drift_per_year * years)

    measured = about_drift(dates, record.rates(record.offset_ns) / NS_PER_DAY)
    traces = [Trace("ten-day", dates, measured, "points")] + [
        Trace(
            name,
            smooth,
            about_drift(smooth, fit.frequency_at(smooth)),
            "line" if fit is chosen else "dashes",
        )
        for name, fit in fits.items()
    ]
    return Panel("Frequency without its drift (fig. 6)", "MJD", "1e-13", traces)


def _room_panels(room: Room | None) -> Iterator[Panel]:
    if room and room.humidity_g_m3 is not None:
        yield Panel("Absolute humidity", "MJD", "g/m³", [Trace("", room.mjd, room.humidity_g_m3)])
    if room and room.temperature_c is not None:
        yield Panel("Temperature", "MJD", "°C", [Trace("", room.mjd, room.temperature_c)])


def _variance_panels(mjd: Floats, offset_ns: Floats, fit: SeasonalFit) -> list[Panel]:
    taus, starts = np.arange(10.0, 370.0, 5.0), np.arange(5.0, 370.0, 5.0)
    kinds: dict[Variance, int] = {"allan": 4, "hadamard": 32}
    theory = [
        Trace(
            f"{kind.title()} / {peak}",
            taus,
            [seasonal.periodic_variance(ANNUAL_RADIANS_PER_DAY * t, t, kind) / peak for t in taus],
        )
        for kind, peak in kinds.items()
    ]
    # The phase of the sine is zero where the frequency's is a quarter turn.
    zero = (HALF_YEAR_DAYS / 2 - fit.phase_days - starts[0]) % HALF_YEAR_DAYS + starts[0]
    pair = [zero, zero + HALF_YEAR_DAYS / 2]
    by_tau = np.array([seasonal.variance_from_start(mjd, offset_ns, t, pair) for t in taus[:50]])
    from_two = [
        Trace(f"from day {start:.0f}, θ0 = {angle}", taus[:50], column, "joined")
        for start, angle, column in zip(pair, ("0", "π/2"), by_tau.T, strict=True)
    ]
    by_start = [
        Trace(f"tau {tau} days", starts, seasonal.variance_from_start(mjd, offset_ns, tau, starts))
        for tau in _TAUS_OF_FIGURE_9
    ]
    angles = ANNUAL_RADIANS_PER_DAY * (starts - zero)
    expected = [
        seasonal.periodic_variance(fit.amplitude, HALF_YEAR_DAYS, start_radians=a) for a in angles
    ]
    by_start.append(Trace("eq. 8a", starts, expected, "dashes"))
    return [
        Panel("A pure annual term (fig. 5)", "Tau, days", "Normalised variance", theory),
        Panel("From two starts (fig. 8)", "Tau, days", "Allan variance", from_two),
        Panel("By the start (figs. 9 and 10)", "Start, days", "Allan variance", by_start),
    ]
