"""CGGTTS rows on a serial line, or over TCP."""

from timesteer.config.sections.references import ReceiverSection
from timesteer.daemon.acquisition.reader import Reader, Surroundings
from timesteer.formats.cggtts_rows import TrackReader, date_problem
from timesteer.instruments import InstrumentError
from timesteer.units import NS_PER_HOUR

_LISTEN_S = 0.5


class ReceiverReader(Reader):
    """It never writes, and a damaged row costs only itself."""

    kind = "receiver"

    def __init__(self, name: str, section: ReceiverSection, around: Surroundings) -> None:
        super().__init__(name, 0.0, around)
        self._link = around.links.at(
            section.line, _LISTEN_S, lambda channel: (channel, TrackReader())
        )
        self._silence_hours = section.silence_hours
        self._heard_ns = around.context.time.monotonic_ns()

    def _read(self) -> None:
        time = self._context.time
        with self._link.use() as (channel, reader):
            for line in channel.lines(_LISTEN_S):
                self._take(reader, line)
            if time.monotonic_ns() - self._heard_ns > self._silence_hours * NS_PER_HOUR:
                self._heard_ns = time.monotonic_ns()
                raise InstrumentError(f"no usable track for {self._silence_hours:g} h")

    def _take(self, reader: TrackReader, line: str) -> None:
        time = self._context.time
        try:
            row = reader.read(line)
        except ValueError as error:
            self._failed(error)
            return
        if row is None:
            return
        if problem := date_problem(row.track.start_ns, time.now_ns()):
            self._failed(problem)
            return
        self._inbox.add_track(self.name, row)
        self._heard_ns = time.monotonic_ns()
        self._succeeded()
