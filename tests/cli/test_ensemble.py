import json
import re

import numpy as np
import pytest


@pytest.fixture
def clocks(tmp_path):
    """Of which a is the noisiest, and b jumps ahead by 200 ns."""
    phases = (np.random.default_rng(0).normal(size=(70, 3)) * [4, 1.5, 1.5]).cumsum(axis=0)
    phases[60:, 1] -= 200
    path, rows = tmp_path / "clocks.csv", np.column_stack([60_000 + np.arange(70), phases])
    np.savetxt(path, rows, "%.3f", ",", header="mjd,a_ns,b_ns,c_ns", comments="")
    return path


@pytest.mark.parametrize("options", [(), ("--learn",)])
def test_it_prints_verdicts_and_warns_of_a_wrong_type(timesteer, clocks, options):
    command = "ensemble", clocks, "--type", "caesium", "--type", "a=maser", *options
    result = timesteer(*command)
    assert re.search(r"b +time step +2023-04-26 \(MJD 60060\) +\+\d+\.\d ns", result.out)
    assert re.search(r"a is \d+ times noisier than its type, maser", result.out + result.err)
    data = json.loads(timesteer(*command, "--format", "json").out)
    (found,) = data["verdicts"]
    assert (found["mjd"], found["size"]) == (60_060, pytest.approx(200, abs=10))
    assert (data["clocks"][0]["weight"] < 0.2) == bool(options)
    assert [bool(each["type_ratio"]) for each in data["clocks"]] == [True, False, False]
