"""`convert` and `common-view`, on written and on real files."""

import numpy as np
import pytest

from tests.cli.printed import column, rows_of
from tests.formats.test_publications import ISSUE
from timesteer.simulation.emulators import receiver


def test_convert_asks_which_series_and_begins_with_the_fixed_columns(timesteer, tmp_path):
    (path := tmp_path / "cirt").write_text(ISSUE)
    assert "Give --lab" in timesteer("convert", path).err
    assert timesteer("convert", path, "--lab", "cd").out.startswith(
        "mjd,offset_ns,sigma_ns\n61249.0,1.0,1.4\n"
    )
    assert column(timesteer("convert", path, "--series", "UTC-bUTC(GPS)")) == [-1.8]
    assert timesteer("convert", path, "--lab", "ABC").status == 2


def test_every_real_file_is_read_or_refused_by_name(timesteer, shared):
    data = shared / "data"
    for path in (
        p for folder in ("clock-records", "untidy", "bipm") for p in (data / folder).iterdir()
    ):
        lab = ["--lab", "PTB"] * path.name.startswith("cirt")
        result = timesteer("convert", path, *lab)
        rows = rows_of(result)
        assert len(rows) >= 7, path
        if path.name != "bipm_labs.json":
            assert (np.diff(column(result, "mjd")) > 0).all(), path
        assert ("corrupt" in result.err) == (path.name == "bipm_utc_az.json")
    assert column(timesteer("convert", data / "untidy/vla2gps.clk"))[0] == 159
    for path in (p for p in (data / "cggtts").rglob("*") if p.is_file()):
        signal = {"GZGTR": ["--signal", "L1C"], "EZGTR": ["--signal", "E5a"]}.get(path.name[:5], [])
        result = timesteer("common-view", "--local", path, *signal, "--format", "csv")
        if path.name == "CTTS_GAL_30s_E1":
            assert (
                result.status == 2 and "CTTS_GAL_30s_E1:1: this is not a CGGTTS file" in result.err
            )
        else:
            assert len(rows_of(result)) > 20, path


def test_common_view_of_real_folders_by_epoch_track_and_day(timesteer, shared):
    folder = shared / "data/cggtts/openttp"
    both = (
        "common-view",
        "--local",
        folder / "javad",
        "--remote",
        folder / "trimble",
        "--format",
        "csv",
    )
    assert np.median(column(timesteer(*both))) == pytest.approx(-2447, abs=0.5)
    assert len(rows_of(timesteer(*both, "--per", "track"))) == 1303
    assert column(timesteer(*both, "--per", "day", "--calibration-ns", 2447)) == pytest.approx(
        [0], abs=1
    )


def test_common_view_names_the_option_that_it_needs(timesteer, tmp_path):
    body = receiver.row(2, 60_000, 2, 9.0)[:107] + "L2P "
    rows = receiver.row(1, 60_000, 2, 5.0) + f"{body}{sum(body.encode()) % 256:02X}\n"
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a").write_text(receiver.header() + rows)
    (tmp_path / "in/notes.txt").write_text("hello")
    command = ("common-view", "--local", tmp_path / "in", "--format", "csv")
    assert "gives L1C, L2P. Choose with --signal." in timesteer(*command).err
    result = timesteer(*command, "--signal", "L2P", "--plot", tmp_path / "view.svg")
    assert result.out.startswith("mjd,offset_ns,sigma_ns,tracks\n60000.005903,9.0,,1")
    assert "notes.txt:1: this is not a CGGTTS file" in result.err
    assert "3 hours on each side" in timesteer(*command, "--signal", "L2P", "--per", "day").err


def test_utc_gps_gives_system_time_unless_the_prediction_is_asked_for(timesteer, tmp_path):
    (path := tmp_path / "utc-gps").write_text("60430 1.5 -0.2\n60431 1.7 -0.4\n60432 1.9 0.1\n")
    result = timesteer("convert", path)
    assert column(result) == [-0.2, -0.4, 0.1] and "This is UTC-GPS" in result.err
    assert column(timesteer("convert", path, "--series", "UTC-bUTC(GPS)")) == [1.5, 1.7, 1.9]
