"""A receiver that gives raw observations, of which the tracks are made here."""

from collections import deque
from functools import partial

from timesteer.config.model import Config
from timesteer.config.sections.references import ReceiverSection
from timesteer.daemon.acquisition.reader import Reader, Surroundings
from timesteer.daemon.acquisition.receiver_files import DayFiles, load_navigation, save_navigation
from timesteer.daemon.link import Link, Links
from timesteer.formats.cggtts_rows import date_problem
from timesteer.formats.gnss import cggtts_writing as cggtts
from timesteer.gnss.earth import Position, position_text
from timesteer.gnss.live import Counted, Ended, Tracker
from timesteer.gnss.messages import Epoch, Fix, Message, Pulse
from timesteer.gnss.recording import Recording
from timesteer.gnss.signals import SIGNALS
from timesteer.gnss.tracking import Station
from timesteer.instants import instant_text
from timesteer.instruments import InstrumentError
from timesteer.instruments.drivers import LOG
from timesteer.instruments.receivers import RECEIVERS
from timesteer.instruments.receivers.receiver import Receiver, Setup
from timesteer.store.readings import Reading
from timesteer.units import NS_PER_SECOND

FEWEST_SATELLITES = 4
_INTERVAL_S, _LISTEN_S, _ANSWER_S = 0.1, 0.5, 2.0
_SILENT_NS, _BLIND_NS, _SAVE_NS = (n * NS_PER_SECOND for n in (45, 300, 300))
_ON_UTC = "its pulse is set to UTC, and not to GPS time, which moves its tracks by some ns"


def link_to(config: Config, name: str, links: Links, position: Position | None) -> Link[Receiver]:
    section = config.receivers[name]
    assert section.driver
    setup = Setup(config.counter_of(name) is not None, position)
    return links.at(section.line, _ANSWER_S, partial(RECEIVERS[section.driver], setup=setup))


def silence_text(receiver: Receiver) -> str:
    """Why it gives no observations, as far as can be told."""
    if not receiver.bytes_heard:
        return "it is silent. Check its power and its cable"
    if not receiver.decoder.frames and receiver.doubt:
        return f"it sends no observations, and {receiver.doubt}. Check driver and baud"
    return "it sends no new observations" + f", and {receiver.doubt}" * bool(receiver.doubt)


class RawReceiverReader(Reader):
    kind = "receiver"

    def __init__(self, name: str, section: ReceiverSection, around: Surroundings) -> None:
        super().__init__(name, _INTERVAL_S, around)
        config, self._station = around.context.config, section.station
        self._link = link_to(config, name, around.links, self._station and self._station.position)
        self._systems = {SIGNALS[each].system for each in section.signals}
        counter = config.counter_of(name)
        self._counted = counter is not None
        logged = counter is not None and config.counters[counter].driver == LOG
        self._readings = around.inbox.copies_of(name) if counter else deque[Reading]()
        self._tracker = self._station and Tracker(
            self._station, section.signals, counted=self._counted, logged=logged
        )
        self._labels = config.labels_of(name)
        self._files, self._orbits = DayFiles(config.output_folder_of(name)), config.orbits_of(name)
        if self._tracker:
            self._tracker.recording = Recording(load_navigation(self._orbits))
        self._receiver: Receiver | None = None
        self._heard_ns = self._saved_ns = around.context.time.monotonic_ns()
        self._blind_since: tuple[int, int] | None = None  # on the monotonic clock, and as a date
        self._on_utc: bool | None = None
        self._found: Position | None = None
        self._problems: list[str] = []  # of the last period
        self._file_problem: str | None = None
        self._observing, self._second = False, 0
        self.satellites: int | None = None

    def _read(self) -> None:
        time = self._context.time
        try:
            with self._link.use() as receiver:
                if receiver is not self._receiver:
                    self._receiver, self._on_utc, self._observing = receiver, None, False
                    self._heard_ns = time.monotonic_ns()
                self._take(receiver.receive(_LISTEN_S))
                if time.monotonic_ns() - self._heard_ns > _SILENT_NS * time.speed:
                    raise InstrumentError(silence_text(receiver))  # and it is set up anew
        except InstrumentError:
            self.satellites = 0
            raise
        if time.monotonic_ns() - self._saved_ns > _SAVE_NS:
            self._save()
        if self._observing:  # until then, what was last said of it stands
            self._context.activities.stands(self.kind, self.name, self._problem(receiver))

    def _take(self, messages: list[Message]) -> None:
        time, restarted = self._context.time, False
        for message in messages:
            if isinstance(message, Epoch):
                if message.second == self._second and message.is_dated:
                    continue  # its time stands still
                self._second = message.second
                self._heard_ns, self._observing = time.monotonic_ns(), True
                self.satellites = sum(name[0] in self._systems for name in message.satellites)
                blind = self.satellites < FEWEST_SATELLITES or not message.is_dated
                now = time.monotonic_ns(), time.now_ns()
                self._blind_since = (self._blind_since or now) if blind else None
            elif isinstance(message, Fix):
                self._found = self._found or message.position
            elif isinstance(message, Pulse) and self._counted and message.locked:
                restarted |= message.on_utc and self._on_utc is False
                self._on_utc = message.on_utc
        waiting = (self._readings.popleft() for _ in range(len(self._readings)))
        readings = [Counted(each.time_ns, each.value) for each in waiting]
        if self._tracker and self._station:
            for ended in self._tracker.take(messages, readings, time.now_ns()):
                self._keep(ended, self._tracker, self._station)
        if restarted:
            raise InstrumentError("it has lost its settings, and is set up anew")

    def _keep(self, ended: Ended, tracker: Tracker, station: Station) -> None:
        problems, mjd = ended.problems, ended.period.mjd
        for signal, tracks in ended.tracks.items():
            lines = [cggtts.track_line(track, signal) for track in tracks]
            if problem := date_problem(lines[0].track.start_ns, self._context.time.now_ns()):
                problems.append(problem)
                continue
            for line in lines:
                self._inbox.add_track(self.name, line)
            header = cggtts.header(signal, station, self._labels, mjd)
            name = cggtts.file_name(signal, self._labels, mjd)
            self._files.add(name, header, [line.text for line in lines])
        found = tracker.survey()
        self._problems = problems + ([found.text] if found and found.is_wrong else [])
        self._save()

    def _save(self) -> None:
        self._saved_ns, self._file_problem = self._context.time.monotonic_ns(), None
        try:
            self._files.write()
            if self._tracker:
                save_navigation(self._orbits, self._tracker.recording.navigation())
        except OSError as error:
            self._file_problem = f"{error.filename}: cannot be written: {error.strerror}"

    def _problem(self, receiver: Receiver) -> str | None:
        since, problems = self._blind_since, self._problems
        if since and self._context.time.monotonic_ns() - since[0] > _BLIND_NS:
            problems = [
                f"it has had fewer than {FEWEST_SATELLITES} satellites since "
                f"{instant_text(since[1])}. Check the antenna and its cable"
            ]
        if not self._station:
            found = f". The receiver finds [{position_text(self._found)}]" if self._found else ""
            problems = [f"it makes no tracks without position_m{found}"]
        doubt = self._counted and receiver.doubt and f"{receiver.doubt}, so its pulse may be off"
        others = doubt, self._on_utc and _ON_UTC, self._file_problem
        return "; ".join([*problems, *(each for each in others if isinstance(each, str))]) or None

    def close(self) -> None:
        if self._receiver:
            self._save()
