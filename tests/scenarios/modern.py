"""A laboratory with the clocks of Suess's Table 1, steered by the real daemon."""

import numpy as np

from timesteer.simulation.fast_forward import SLOW_JOBS
from timesteer.store import audit

CAESIUMS = tuple(f"caesium{n}" for n in range(1, 6))
# Twelve sparse tracks at each of two stations then give a daily value with a noise of 1 ns.
TRACK_NOISE_NS = 6**0.5
SIX_HOURS = {
    "steering": {"mode": "automatic", "interval_hours": 6},
    "limits": {"min_spacing_hours": 3},
    "automatic": {"veto_hours": 0.25},
    "actuator": {"confirm_hours": 2},
}


def settled(make_bench, clocks, seed, *, days=(90, 20), changes=None):
    """Some days unsteered, in which to learn; then some of steering, to pull the offset in."""
    bench = make_bench(changes, clocks=clocks, seed=seed, poll_hours=4)
    bench.lab.receiver.noise_ns = bench.lab.partner.noise_ns = TRACK_NOISE_NS
    bench.resting = SLOW_JOBS
    bench.apply()
    for _ in range(days[0] // 10):
        bench.run_days(10)
        bench.approve()
    steer(bench, days[1])
    return bench


def steer(bench, days):
    for _ in range(days):
        bench.run_days(1)
        bench.approve()
    assert bench.job_errors == []


def errors_ns(bench, first_mjd):
    """The true UTC - UTC(lab), each hour from then until now."""
    hours = np.arange(first_mjd, bench.lab.now_mjd(), 1 / 24)
    return np.array([bench.lab.utc_minus_lab_ns(mjd) for mjd in hours])


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def alarms(bench):
    """Suspected clocks, stepped references and holds."""
    events = bench.read(audit.newest, 10**6)
    return [
        each.detail
        for each in events
        if each.kind in ("hold", "reference_step") or "has left the course" in each.detail
    ]


def switch_to_six_hours(bench):
    """From daily review to automatic mode, as a laboratory would: edit, restart, commission."""
    bench.configure(SIX_HOURS)
    bench.restart()
    bench.vouch_for_the_actuator()


def steer_automatically(bench, days):
    """An operator looks in once a day. Returns how often a proposal needed that."""
    reviews = 0
    for _ in range(days):
        bench.run_turns(24 // bench.config.settings.turn_hours)
        if bench.proposal.state == "waiting" and not bench.proposal.automatic_ns:
            reviews += 1
            bench.approve()
    assert bench.job_errors == []
    return reviews
