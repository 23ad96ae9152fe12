import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from tests.bench import Bench
from timesteer.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture
def shared():
    if not (SHARED / "data").is_dir():
        pytest.skip("the real data in ../shared are not at hand")
    return SHARED


@pytest.fixture
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    return path


@pytest.fixture
def make_bench(tmp_path):
    made = []

    def make(changes=None, **options):
        made.append(Bench(tmp_path / f"lab{len(made)}", changes or {}, **options))
        return made[-1]

    yield make
    for bench in made:
        bench.daemon.close()


@pytest.fixture
def bench(make_bench):
    """A laboratory in review mode, with a proposal waiting."""
    return make_bench().until_proposal()


@pytest.fixture
def timesteer(monkeypatch, capsys):
    """Run the command in this process."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["timesteer", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stopped.value.code, out=out, err=err)

    return run
