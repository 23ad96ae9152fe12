"""A day of NIST's receiver, with the position and the invented delays of R2CGGTTS's files."""

from functools import cache

from timesteer.formats.gnss.files import read_messages
from timesteer.gnss.recording import Recording
from timesteer.gnss.tracking import Station

NIST = (-1288398.68, -4721696.76, 4078625.22)
NIST_STATION = Station(
    NIST, {"C1": 31.0, "P1": 29.5, "P2": 27.2, "E1": 31.4, "E5a": 30.1}, 275.5, 88.0
)


@cache
def nist_day(shared):
    names, doubts = ("BRDC_2023001_nav.rnx.gz", "NIST_2023001_obs.rnx.gz"), []
    files = (shared / "data/gnss/nist" / name for name in names)
    recording = Recording(message for path in files for message in read_messages(path, doubts))
    assert doubts == []
    return recording
