"""Decisions every six hours, by the real daemon on the virtual laboratory."""

from itertools import pairwise

import pytest

from tests.bench import START_DAY
from tests.scenarios.modern import SIX_HOURS
from timesteer.instants import instant_of
from timesteer.operations import interventions, review
from timesteer.simulation.fast_forward import SLOW_JOBS
from timesteer.steering.actuation.events import DataChanged
from timesteer.store import actuation, audit, progress, proposals
from timesteer.units import NS_PER_HOUR

WIDE = {"max_change_ns_per_day": 400, "max_cumulative_ns_per_day": 900}


@pytest.fixture
def often(make_bench):
    """With a proposal waiting, at 6 h. Every later decision needs a correction too."""

    def make(**changes):
        wide = {
            "steering": {"dead_band_ns_per_day": 0, "bound_ns": 9000},
            "limits": WIDE,
            "automatic": {"max_change_ns_per_day": 400},
        }
        tables = {
            name: SIX_HOURS[name] | wide.get(name, {}) | changes.get(name, {}) for name in SIX_HOURS
        }
        bench = make_bench(tables | {"sensors": None}, poll_hours=12)
        bench.resting = (*SLOW_JOBS, "retention")
        return bench.until_proposal()

    return make


def made(bench):
    return bench.read(proposals.newest, 1000)[::-1]


def hours_in(time_ns):
    return round((time_ns - instant_of(START_DAY + 10)) / NS_PER_HOUR, 2)


def true_starts(bench):
    """When the emulator took up each plan, and how many verdicts on the one before had come."""
    verdicts = [e for e in bench.read(audit.newest, 10**6) if e.kind in ("confirmed", "consistent")]
    applied = [each for each in made(bench) if each.applied_ns]
    output = bench.lab.output
    changes = [(instant_of(mjd), rate) for mjd, rate in zip(output._mjd, output._rate, strict=True)]
    for last, plan in pairwise(applied):
        rates = plan.course.pull_rate_ns_per_day, plan.course.hold_rate_ns_per_day
        start_ns = next(
            at
            for at, rate in changes
            if at > plan.created_ns and min(abs(rate - each) for each in rates) < 1e-7
        )
        on_last = (e.time_ns for e in verdicts if e.proposal_id == last.id)
        yield start_ns, sum(at <= start_ns + 10**6 for at in on_last)  # a float MJD is that rough


def test_a_plan_starts_every_six_hours_and_never_without_the_verdict_on_the_last(often):
    bench = often()
    bench.run_turns(3)
    bench.run_hours(1)
    assert [hours_in(each.created_ns) for each in made(bench)] == [6, 12, 18, 24]
    assert [(hours_in(at), n) for at, n in true_starts(bench)] == [
        (12.25, 1),
        (18.25, 1),
        (24.25, 1),
    ]
    wait = bench.status.waits[-1]
    assert hours_in(wait.until_ns) == 30 and "this interval's is proposal 4" in wait.reason

    sent = len(bench.settings_sent)
    bench.lab.counters["cs6"].silent = True  # until the decision, which a single reading allows
    bench.measure(4.99)
    bench.lab.counters["cs6"].silent = False
    bench.run_turns(1)
    bench.run_hours(0.3)
    assert "the counter is still checking" in bench.proposal.note
    assert len(bench.settings_sent) == sent and bench.job_errors == []


def test_a_rejection_stands_for_a_day_and_asks_for_review_once(often):
    bench = often()
    bench.run_turns(3)  # the last turn of a steering day
    bench.act(review.reject, bench.proposal.id, "not now")
    bench.run_turns(3)
    assert bench.proposal.id == 5 and "proposal 4 has just been rejected" in bench.proposal.note
    assert "needed review, like proposal 5" in bench.status.waits[-1].reason
    bench.act(actuation.feed, DataChanged("a value was revised"))
    bench.run_jobs()
    assert bench.proposal.id == 6 and bench.proposal.automatic_ns is None
    bench.run_turns(1)
    assert bench.proposal.id == 7 and hours_in(bench.proposal.automatic_ns) == 48.25


@pytest.mark.soak
def test_an_abort_stands_for_a_day(often):
    bench = often()
    bench.run_hours(1)
    bench.act(interventions.abort, bench.config, "enough")
    bench.apply()
    bench.run_turns(4)
    assert len(bench.settings_sent) == 2 and "has just been aborted" in bench.proposal.note
    bench.run_turns(2)
    assert len(bench.settings_sent) == 3


@pytest.mark.soak
@pytest.mark.parametrize(
    ("changes", "state"),
    [
        ({"automatic": {"max_change_ns_per_day": 0.01}}, "waiting"),
        (
            {"automatic": {"max_change_ns_per_day": 0.01}, "steering": {"expiry_hours": 1}},
            "waiting",
        ),
        ({"limits": {"max_reference_age_days": 0.01}}, "blocked"),
    ],
)
def test_what_needs_an_operator_is_proposed_once_a_day(often, changes, state):
    bench = often(**changes)
    bench.run_turns(8)
    assert [hours_in(each.created_ns) for each in made(bench)] == [6, 30, 54]
    assert (bench.proposal.state, bench.settings_sent) == (state, [])


def test_an_earlier_releases_mark_stands_for_the_first_interval_of_its_day(often):
    bench = often(steering={"mode": "observe"})
    bench.act(lambda connection, _: progress.set_mark(connection, "propose", START_DAY + 11))
    bench.run_days(1)
    assert bench.status.waits[-1].reason == "no correction was needed in this interval"
    bench.run_turns(1)
    assert [(hours_in(p.created_ns), p.state) for p in made(bench)[1:]] == [(36, "advisory")]


@pytest.mark.soak
@pytest.mark.parametrize(("confirm_hours", "fewest"), [(2, 235), (5, 150)])
def test_hardly_a_turn_is_lost_in_two_months(often, confirm_hours, fewest):
    """Unless there is no time for a second verdict, after a pull that ended before the first."""
    bench = often(actuator={"confirm_hours": confirm_hours})
    bench.run_turns(4 * 60)
    starts = list(true_starts(bench))
    on_time = sum(hours_in(at) % 6 == 0.25 for at, _ in starts)
    print(f"FIGURE confirm_hours {confirm_hours}: {len(starts)} starts, {on_time} on time, of 239")
    assert all(verdicts for _, verdicts in starts)
    assert on_time >= fewest
    assert (bench.holds, bench.job_errors) == ([], [])
