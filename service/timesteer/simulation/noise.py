"""Clock noise. The power laws are made without the covariances that the estimators use."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.fft import irfft, next_fast_len
from scipy.special import zeta

from timesteer.metrology.arrays import Floats
from timesteer.metrology.ensemble import ClockNoise
from timesteer.metrology.noise import NoiseLevels
from timesteer.units import NS_PER_SECOND

_FLICKER_PERIOD = 4  # records, so that the slow part of the spectrum is there


def phase_noise_ns(
    levels: NoiseLevels, count: int, tau0_s: float, rng: np.random.Generator, runs: int = 1
) -> Floats:
    """`runs` rows of `count` exact samples of the continuous process."""
    shape = (runs, count)
    seconds = np.zeros(shape)
    if levels.white_pm_ns:
        seconds += rng.normal(0, levels.white_pm_ns / NS_PER_SECOND, shape)
    if levels.white_fm:
        seconds += rng.normal(0, math.sqrt(levels.white_fm * tau0_s / 2), shape).cumsum(axis=1)
    if levels.flicker_fm:
        seconds += math.sqrt(levels.flicker_fm) * tau0_s * _flicker(shape, rng)
    if levels.random_walk_fm:
        steps = rng.standard_normal(shape)
        within = rng.normal(-steps / 2, math.sqrt(1 / 12))  # a step's mean frequency, less its last
        scale = math.sqrt(2 * math.pi**2 * levels.random_walk_fm * tau0_s**3)
        seconds += scale * (steps.cumsum(axis=1) + within).cumsum(axis=1)
    return seconds * NS_PER_SECOND


def _flicker(shape: tuple[int, int], rng: np.random.Generator) -> Floats:
    """From S_x(f) = 1 / (4 pi^2 f^3), with all that sampling folds back into it."""
    period = next_fast_len(_FLICKER_PERIOD * shape[1] // 2) * 2
    f = np.arange(1, period // 2 + 1) / period
    amplitude = np.sqrt((zeta(3, f) + zeta(3, 1 - f)) / (4 * math.pi**2) * period / 4)
    spectrum = np.zeros((shape[0], len(f) + 1), dtype=np.complex128)
    spectrum[:, 1:] = amplitude * rng.standard_normal((shape[0], 2 * len(f))).view(np.complex128)
    return np.asarray(irfft(spectrum, period)[:, : shape[1]])


def clock_states(
    clocks: Sequence[ClockNoise], count: int, tau_days: float, rng: np.random.Generator
) -> Floats:
    """Phase, rate and drift of three-state clocks from a start at zero, as (3, count, clocks)."""
    roots = np.array([np.linalg.cholesky(clock.process_noise(tau_days)) for clock in clocks])
    states = np.einsum("cij,tcj->itc", roots, rng.standard_normal((count, len(clocks), 3)))
    states[:, 0] = 0.0
    phase, rate, drift = states
    np.cumsum(drift, axis=0, out=drift)
    rate[1:] += tau_days * drift[:-1]
    np.cumsum(rate, axis=0, out=rate)
    phase[1:] += tau_days * rate[:-1] + tau_days**2 / 2 * drift[:-1]
    np.cumsum(phase, axis=0, out=phase)
    return np.asarray(states)
