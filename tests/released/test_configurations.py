"""Each release's `deploy/examples`, and the file that its `init` wrote."""

from pathlib import Path

import pytest

from tests.released.running import run

FILES = sorted(Path(__file__).with_name("configurations").iterdir())


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_released_configuration_stays_valid(path):
    result = run("check", "--offline", "--config", path)
    assert (result.status, result.err) == (0, "")
