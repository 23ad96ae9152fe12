"""The report of `timesteer simulate tie`."""

from collections.abc import Mapping

import numpy as np

from timesteer.metrology.tie import orthonormal_polynomials
from timesteer.metrology.tie.equations import Noise
from timesteer.reports.report import Panel, Report, Table, Trace
from timesteer.simulation.monte_carlo import STEPS, Trial

_SHOWN = 20


def monte_carlo_report(trials: Mapping[Noise, Trial]) -> Report:
    records = [
        {"noise": noise, "step": step, "simulated": simulated, "equation": equation}
        for noise, each in trials.items()
        for step, simulated, equation in zip(
            STEPS.tolist(), each.sigmas.tolist(), each.equation_sigmas.tolist(), strict=True
        )
    ]
    white = trials["white-fm"]
    pairs = [
        [f"{t.sigmas[n]:.2f} / {t.equation_sigmas[n]:.2f}" for t in trials.values()]
        for n in range(len(STEPS))
    ]
    worst = [np.abs(t.sigmas / t.equation_sigmas - 1).max() for t in trials.values()]
    rows = [
        *([str(step), *cells] for step, cells in zip(STEPS, pairs, strict=True)),
        ["Largest departure", *(f"{100 * each:.1f} %" for each in worst)],
        ["Sampling error", *(f"{100 * t.sampling_error:.1f} %" for t in trials.values())],
        ["Variance of residuals", *(f"{t.residual_variances.mean():.3f}" for t in trials.values())],
    ]
    title = f"TIE in {len(white.errors)} simulated runs / by eqs. 20 to 22"

    def panels() -> list[Panel]:
        spread = [Trace("", STEPS, errors, colour=0) for errors in white.errors[:_SHOWN]]
        density, edges = np.histogram(white.errors[:, -1] / white.equation_sigmas[-1], 24, (-4, 4))
        centres = (edges[1:] + edges[:-1]) / 2
        normal = np.exp(-(centres**2) / 2)
        shape = [
            Trace("simulated", centres, density, "points"),
            Trace("normal", centres, normal * density.sum() / normal.sum()),
        ]
        basis = orthonormal_polynomials(100, np.arange(100)).T
        polynomials = [Trace(f"Φ{n}", np.arange(100), each) for n, each in enumerate(basis)]
        compared = [
            trace
            for n, (noise, each) in enumerate(trials.items())
            for trace in (
                Trace("", STEPS, each.equation_sigmas, colour=n),
                Trace(noise, STEPS, each.sigmas, "points", colour=n),
            )
        ]
        return [
            Panel("Runs of white FM (fig. 2)", "t / tau0", "TIE", spread),
            Panel("Their last TIE (fig. 2)", "Sigmas of eq. 20", "Runs", shape),
            Panel("The polynomials for N = 100 (fig. 3)", "t / tau0", "", polynomials),
            Panel(
                "Simulated points, and eqs. 20 to 22 (fig. 4)",
                "t / tau0",
                "TIE, 1 sigma",
                compared,
                "xy",
            ),
        ]

    table = Table(title, ("t / tau0", *trials), rows)
    return Report(
        "The Monte Carlo of Vernotte et al., simulated", [table], records, records, panels
    )
