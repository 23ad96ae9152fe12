"""What the status tells an operator, beside what tests/daemon sees of it in each mishap."""


def test_a_new_laboratory_is_told_what_is_missing(make_bench):
    bench = make_bench()
    bench.run_jobs()
    assert "no counter reading of the master" in bench.attention
    bench.run_days(1)
    assert "needs reference values on 2 dates" in bench.attention
    assert (bench.proposal, bench.job_errors) == (None, [])


def test_a_reference_that_stops_coming_is_pointed_out(bench):
    assert "days old" not in bench.attention
    bench.lab.common_view = False  # the partner sends no more files
    bench.run_days(5)
    assert "The newest value of common_view is 5 days old" in bench.attention
