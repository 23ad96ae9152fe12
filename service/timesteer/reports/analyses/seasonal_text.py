"""Seasonal fits and room coefficients as text and records, for the command and the status."""

import math
from typing import Any

from timesteer.metrology.seasonal import Coefficient, SeasonalFit, Sensitivity

UNITS = {"humidity": "g/m³", "temperature": "K"}
_FIELDS = {"coefficient": "value", "sigma": "sigma"} | {
    name: name for name in ("delay_days", "delay_days_sigma")
}


def with_sigma(value: float, sigma: float) -> str:
    """To two digits of the uncertainty. A fit stored by an earlier release has none."""
    if math.isnan(sigma):
        return f"{value:+.2f}"
    decimals = min(5, max(0, 1 - math.floor(math.log10(sigma or 1e-9))))
    return f"{value:+.{decimals}f} ± {sigma:.{decimals}f}"


def coefficient_text(found: Coefficient | None, quantity: str) -> str:
    if found is None:
        return "not measured, or constant"
    size = f"({with_sigma(1e15 * found.value, 1e15 * found.sigma)})e-15 per {UNITS[quantity]}"
    delay = f"{found.delay_days:.0f} ± {max(1, found.delay_days_sigma):.0f} days late"
    return f"{size}, {delay if found.significant else 'within the noise'}"


def fit_record(fit: SeasonalFit) -> dict[str, Any]:
    first = {
        "amplitude": fit.amplitude,
        "phase_days": fit.phase_days,
        "significant": fit.significant,
    }
    return first | vars(fit)


def sensitivity_record(found: Sensitivity | None) -> dict[str, Any]:
    record = {
        f"{quantity}_{key}": getattr(getattr(found, quantity, None), field, None)
        for quantity in UNITS
        for key, field in _FIELDS.items()
    }
    return record | {"separable": found.separable if found else None}
