"""The files of ../shared/cases, by that folder's own judge."""

import json
import runpy
import shutil
from types import SimpleNamespace


def test_every_shared_case_is_read_right(shared, timesteer, tmp_path, monkeypatch):
    folder, failed = shared / "cases", []
    holds = runpy.run_path(str(folder / "run.py"))["holds"]
    for number, case in enumerate(json.loads((folder / "cases.json").read_text())):
        shutil.copytree(folder, own := tmp_path / str(number), copy_function=shutil.copyfile)
        own.chmod(0o700)
        monkeypatch.chdir(own)
        results = [timesteer(*words) for words in (case["args"], case.get("then")) if words]
        done = [SimpleNamespace(returncode=r.status, stdout=r.out, stderr=r.err) for r in results]
        if not any(holds(check, done, case["file"]) for check in case["checks"]):
            failed.append(case["file"])
    assert not failed
