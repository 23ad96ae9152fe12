"""Past corrections from a file."""

from collections.abc import Sequence

from timesteer.errors import InputError
from timesteer.instants import mjd_of
from timesteer.laboratory.corrections import CORRECTIONS
from timesteer.operations.importing.sources import Parsed
from timesteer.store import history
from timesteer.store.history import PastCorrection


def parsed_corrections(found: Sequence[PastCorrection], name: str, now_ns: int) -> Parsed:
    """At least one, in order of time."""
    if found[-1].time_ns > now_ns:
        raise InputError(f"{name}: MJD {mjd_of(found[-1].time_ns):g} lies in the future.")
    return Parsed(CORRECTIONS, lambda run: history.replace_corrections(run.last(), found), [])
