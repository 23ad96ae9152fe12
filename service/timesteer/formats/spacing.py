"""The spacing of even samples, and the place of each: what the file says, against --tau0."""

import math
import re
from collections.abc import Sequence

import numpy as np

from timesteer.errors import InputError
from timesteer.formats.dates import stamp_in
from timesteer.formats.measures import measure_named
from timesteer.formats.shapes import Integers
from timesteer.formats.table.columns import Column
from timesteer.formats.table.ordering import drop_placeholders, put_in_order
from timesteer.formats.table.rows import Rows
from timesteer.formats.table.table import Table
from timesteer.metrology import stamps
from timesteer.metrology.arrays import Floats
from timesteer.metrology.grid import MOST_PLACES, OFF_THE_GRID, nearest_places
from timesteer.units import NS_PER_SECOND, SECONDS_PER_DAY

_AGREES = 0.05
_NUMBER = r"(?P<number>\d+\.?\d*(?:e[-+]?\d\d?)?)"
_SPACING = re.compile(
    r"(?i)(?:\b(?:tau_?0?|spacing|delta_x|every|(?P<gate>gate)(?: time)?|"
    r"(?:data|sampl\w+|log\w*) (?:interval|period|time))|^\W*(?:mess)?interval+)"
    rf"\s*(?:[(\[](?P<titled>\w+)[)\]])?[\s:=,;]+(?:(?P<clock>\d+:\d\d:\d\d)|{_NUMBER}\s*(?P<unit>[a-z]*))"
)
_RATE = re.compile(rf"(?i)(?:sampl\w+ |data |^\W*)rate[\s:=,;]+{_NUMBER}\s*hz")
_LONG_UNITS_S = {
    "min": 60,
    "minutes": 60,
    "h": 3600,
    "hours": 3600,
    "d": 86_400,
    "day": 86_400,
    "days": 86_400,
}


class Spacing:
    """Each method settles `step_s`. Those that return places may drop rows that have none."""

    def __init__(self, table: Table, tau0_s: float | None) -> None:
        self._table, self._name, self._tau0_s = table, table.name, tau0_s
        self.step_s = math.nan
        self.warnings: list[str] = []

    def of_pulses(self, period_s: float) -> None:
        self.step_s = period_s
        if self._tau0_s and self._tau0_s != period_s:
            self._overrule(period_s)

    def by_rows(self, rows: Rows) -> None:
        """The place of a row is its time."""
        self.step_s = self._given_s()
        if len(self._table.layout.columns) == 1 and len(empty := self._table.empty_lines(rows)):
            self.warnings.append(
                f"{self._name}:{empty[0]}: empty rows are passed over ({len(empty)} in all). "
                "Write NaN for a missing sample."
            )

    def by_counts(self, rows: Rows, column: Column, counts: Floats) -> Integers:
        """A time in a known unit gives the spacing. Any other count gives only the places."""
        known = ~np.isnan(counts)
        rows.keep(known)
        counts = counts[known] - counts[known][:1]
        if column.title.role == "seconds":  # of the day
            counts += SECONDS_PER_DAY * np.cumsum(np.diff(counts, prepend=0) < -SECONDS_PER_DAY / 2)
        if len(counts) < 2 or (np.diff(counts) < 0).any():
            line = rows.lines[np.argmax(np.diff(counts, prepend=0) < 0)] if len(counts) else 1
            raise InputError(
                f"{self._name}:{line}: {column.label} is no date, nor a count that rises."
            )
        resolution = 10.0 ** -min(30, max(each.decimals for each in column.numbers))
        unit = (
            column.measure.name if column.measure else "s" if column.title.role == "seconds" else ""
        )
        if unit_s := _seconds_in(unit or column.title.words.rpartition(" ")[2]):
            return self._placed(rows, counts * unit_s, resolution * unit_s)
        self.step_s, step = self._given_s(), stamps.spacing(counts, resolution)
        if not any(math.isclose(step, each, rel_tol=_AGREES) for each in (1, self.step_s)):
            self._table.doubt(
                f"{column.label} rises by {step:g} in each row. If that is in "
                f"seconds, --tau0 {self.step_s:g} is wrong."
            )
        return self._at(rows, counts, step, resolution)

    def by_dates(self, rows: Rows) -> Integers:
        """Stamps may repeat, if they are coarser than the spacing."""
        steps_ns = np.diff(rows.time_ns[:100_000])
        resolution_s = self._resolution_s(rows)
        if (
            np.diff(rows.values[0][:100_000])[steps_ns == 0].any()
            and (rows.time_ns[1:] >= rows.time_ns[:-1]).all()
            and resolution_s <= 60
        ):
            seconds = (rows.time_ns - rows.time_ns[0]) / NS_PER_SECOND
            if self._tau0_s is None and (steps_ns == 0).mean() > 0.3:
                raise InputError(
                    f"{self._name}: several rows have each stamp. If the stamps are coarser than "
                    "the spacing, give that with --tau0 SECONDS."
                )
            step_s = self._tau0_s or stamps.spacing(seconds, resolution_s)
            if (
                0 < step_s < 1.5 * resolution_s
                and (places := stamps.places(seconds, step_s, resolution_s)) is not None
            ):
                self.step_s = step_s
                return places
        del steps_ns
        put_in_order(rows)
        drop_placeholders(rows, self._table.doubts)
        return self._placed(rows, (rows.time_ns - rows.time_ns[:1]) / NS_PER_SECOND, resolution_s)

    def on_places(self, rows: Rows, places: Integers | None) -> Floats:
        values = rows.values[0]
        if places is not None and places[-1] >= len(places):
            if places[-1] > MOST_PLACES:
                raise self._too_many_places(self.step_s)
            values = np.full(places[-1] + 1, np.nan)
            values[places] = rows.values[0]
        return values

    def _resolution_s(self, rows: Rows) -> float:
        """Of the stamps as written. An MJD with few decimals is exact, unless its steps waver."""
        dating = self._table.layout.dating
        if dating and dating.terms[-1].form in ("mjd", "jd"):
            mjd = np.array(dating.terms[-1].column.values)
            decimals = next((n for n in range(9) if np.abs(mjd - mjd.round(n)).max() < 1e-9), 9)
            steps = np.diff(mjd[: self._table.layout.head_rows] * 10**decimals).round()
            rounded = decimals >= 2 and len(steps) > 4 and np.ptp(steps) == 1 and steps.min() >= 2
            return SECONDS_PER_DAY / 10.0**decimals if decimals >= 4 or rounded else 1e-6
        some = rows.time_ns[:10_000]
        return next(
            (s for s in (60, 1, 0.1, 0.01, 0.001) if not (some % round(s * 1e9)).any()), 1e-6
        )

    def _placed(self, rows: Rows, seconds: Floats, resolution_s: float) -> Integers:
        if len(seconds) < 2 or not seconds[-1]:
            raise InputError(f"{self._name}: not enough data: it has one date.")
        own_s, given_s = stamps.spacing(seconds, resolution_s), self._tau0_s
        self.step_s = given_s or own_s
        if given_s and not stamps.bear_out(seconds, resolution_s, given_s, _AGREES):
            if given_s > own_s and abs(given_s / own_s - round(given_s / own_s)) < 0.01:
                self._table.doubt(
                    f"its rows are {own_s:g} s apart. For --tau0 {given_s:g}, only some are taken."
                )
            else:
                self._overrule(own_s)
        return self._at(rows, seconds, self.step_s, resolution_s, " s")

    def _at(
        self, rows: Rows, times: Floats, step: float, resolution: float, unit: str = ""
    ) -> Integers:
        if not step > 0 or times[-1] / step > MOST_PLACES:
            raise self._too_many_places(step)
        if (places := stamps.places(times, step, resolution)) is not None:
            if (off := stamps.unevenness(times, places, step)) > max(
                OFF_THE_GRID * step, 1.01 * resolution
            ):
                self._table.doubt(
                    f"its stamps are up to {off:.3g}{unit} off the even steps of {step:g}{unit}. "
                    "The rows are taken as evenly spaced."
                )
            return places
        tolerance = max(OFF_THE_GRID, 0.525 * resolution / step if resolution < step else 0)
        kept, places = nearest_places(times, step, tolerance)
        if len(kept) < len(times):
            self.warnings.append(
                f"{self._name}: {len(times) - len(kept)} of {len(times)} rows lie between the even "
                f"steps of {step:g}{unit}, and are left out."
            )
        rows.losses.rows += len(times) - len(kept)
        rows.keep(kept)
        return places

    def _given_s(self) -> float:
        """By --tau0, else by the heading."""
        said = _said_s(self._table.layout.heading, self._tau0_s)
        said_s = said.pop() if len(said) == 1 else None
        if not (step_s := self._tau0_s or said_s):
            raise InputError(
                f"{self._name}: its rows have no dates. Give their spacing with --tau0 SECONDS."
            )
        if said_s and not math.isclose(step_s, said_s, rel_tol=_AGREES):
            self._table.doubt(
                f"its heading gives a spacing of {said_s:g} s, but --tau0 {step_s:g} is used."
            )
        return step_s

    def _overrule(self, own_s: float) -> None:
        self._table.doubt(
            f"its rows are {own_s:g} s apart, so --tau0 {self._tau0_s:g} is not used."
        )
        self.step_s = own_s

    def _too_many_places(self, step: float) -> InputError:
        return InputError(f"{self._name}: a spacing of {step:g} gives over {MOST_PLACES:,} places.")


def _seconds_in(unit: str) -> float | None:
    if unit.lower() in _LONG_UNITS_S:
        return _LONG_UNITS_S[unit.lower()]
    measure = measure_named(unit)
    return 10.0 ** (measure.power - 9) if measure and measure.kind == "time" else None


def _said_s(heading: Sequence[str], tau0_s: float | None) -> set[float]:
    """Spacings that a heading gives. A gate only tells that the spacing is no shorter."""
    found = {1 / hz for m in filter(None, map(_RATE.search, heading)) if (hz := float(m["number"]))}
    for match in filter(None, map(_SPACING.search, heading)):
        if match["clock"]:
            seconds = (stamp_in(match["clock"], "clock", "day-first") or 0) / NS_PER_SECOND
        else:
            unit = match["titled"] or match["unit"] or "s"
            seconds = float(match["number"]) * (_seconds_in(unit) or 0)
        if 0 < seconds < math.inf and not (match["gate"] and seconds <= (tau0_s or math.inf)):
            found.add(seconds)
    return found
