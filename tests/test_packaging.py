import os
import subprocess
import sys
import zipfile
from pathlib import Path

PROGRAM = """
import sys
from pathlib import Path
import timesteer
from fastapi.testclient import TestClient
from timesteer.console.app import make_app
from timesteer.daemon.service import Service
from timesteer.config.file import example_text
from timesteer.simulation.fast_forward import FastForward

assert timesteer.__file__.startswith(sys.argv[1]), timesteer.__file__
with FastForward(Path("lab"), 60_000, ["cs6"], {}, seed=1) as run:
    run.run_days(1)
    client = TestClient(make_app(Service(run.daemon)), base_url="http://127.0.0.1")
    client.get("/static/console.js").raise_for_status()
    print(client.get("/").text, example_text())
"""


def test_the_wheel_works_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path]
    subprocess.run([*build, Path(__file__).parents[1]], check=True, capture_output=True)
    site = tmp_path / "a/b/site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, site],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "UTC(SIM)" in done.stdout
    assert "[actuator]" in done.stdout
    assert (site / "timesteer/console/static/console.js").is_file()
