"""Raw readings and tracks for the tests of their plots."""

import numpy as np

from tests.bench import START_DAY
from timesteer.formats.cggtts_rows import TrackLine
from timesteer.instants import instant_of
from timesteer.metrology.tracks import Track
from timesteer.store import imports, readings, tracks
from timesteer.store.audit import Stamp
from timesteer.store.import_records import Kind, Part
from timesteer.store.readings import Quantity, SeriesKey
from timesteer.units import NS_PER_DAY, NS_PER_SECOND

MASTER = SeriesKey("cs6", Quantity.OFFSET)
FIRST_DAY, STEP_NS, RATE = START_DAY - 100, 50 * NS_PER_SECOND, 2000
SPIKE_NS = instant_of(FIRST_DAY + 2) + 20 * STEP_NS
GAP_NS = instant_of(FIRST_DAY + 4), instant_of(FIRST_DAY + 5)


def phase_ns(times_ns):
    return RATE * (times_ns - SPIKE_NS) / NS_PER_DAY


def week():
    """The clock runs away by 42 ns in half an hour. One reading is 3 ns off. A day is missing."""
    times_ns = np.arange(instant_of(FIRST_DAY), instant_of(FIRST_DAY + 7), STEP_NS)
    times_ns = times_ns[(times_ns <= GAP_NS[0]) | (times_ns >= GAP_NS[1])]
    noise = np.random.default_rng(0).normal(0, 0.1, len(times_ns))
    return times_ns, phase_ns(times_ns) + noise + 3 * (times_ns == SPIKE_NS)


def load(bench, times_ns, values, meanwhile=lambda: None):
    """As an import does. Returns its number."""
    stamp, times_ns = Stamp(bench.time.now_ns(), "tester"), np.array(times_ns)
    with imports.importing(bench.daemon.context.database, stamp, "a.csv", imports.Watch()) as run:
        rows = MASTER, times_ns, np.array(values), run.number
        run.write(MASTER, rows, lambda: readings.insert_imported(run.connection(), *rows))
        part = run.begin(Part(Kind.READINGS, *MASTER))
        part.note_added(len(times_ns), int(times_ns[0]), int(times_ns[-1]))
        run.pause()
        meanwhile()
    return run.number


def store_tracks(bench, *rows):
    """Each is satellite, signal, start, elevation and REFSYS."""
    made = [Track(sat, signal, at, 780, up, refsys, 1.0) for sat, signal, at, up, refsys in rows]
    with bench.daemon.context.database.write() as connection:
        tracks.append(connection, "gps", [TrackLine(each, repr(each)) for each in made])
