"""Fetching files into a source's folder, from where they are imported like any other."""

import re
import time
import zlib
from http import HTTPStatus
from pathlib import Path
from urllib.parse import urlsplit

from timesteer import __version__
from timesteer.config.model import Config
from timesteer.config.sections.references import LinkSection, ReceiverSection, TableSection
from timesteer.daemon.acquisition.reader import Reader, Surroundings
from timesteer.daemon.outbound import OutboundError, request
from timesteer.errors import InputError
from timesteer.formats.addresses import url_for
from timesteer.formats.cggtts import parse_cggtts
from timesteer.formats.text import decode_lines, write_whole
from timesteer.instants import day_of, iso_text
from timesteer.operations.importing.references import parse_unattended
from timesteer.units import NS_PER_HOUR

REFUSED = "refused"  # the subfolder of replies that are no data
TIMEOUT_S, LARGEST_BYTES = 20.0, 32 * 2**20
_FIRST_BACK_OFF_NS, _LONGEST_BACK_OFF_NS = NS_PER_HOUR // 12, 6 * NS_PER_HOUR
_CHANGING_DAYS, _COPIES_COMPARED = 3, 10


def urls_of(config: Config, section: ReceiverSection | TableSection, today: int) -> dict[str, int]:
    """Each address, with the last day that it stands for. The oldest come first."""
    span = today - section.download_days, today
    lab = section.lab if isinstance(section, LinkSection) and section.lab else config.lab.code
    return {url_for(section.url or "", day, span, lab): day for day in range(span[0], today + 1)}


def fetch(url: str) -> bytes | None:
    """None if the server has no such file."""
    deadline, content = time.monotonic() + TIMEOUT_S, bytearray()
    agent = {"User-Agent": f"timesteer/{__version__}"}
    try:
        with request("GET", url, TIMEOUT_S, headers=agent, follow_redirects=True) as reply:
            if reply.status_code == HTTPStatus.NOT_FOUND:
                return None
            if not reply.is_success:
                raise InputError(f"{url}: the server answers {reply.status_code}.")
            for part in reply.iter_bytes():
                content += part
                if len(content) > LARGEST_BYTES:
                    raise InputError(f"{url}: the reply is over {LARGEST_BYTES >> 20} MiB.")
                if time.monotonic() > deadline:
                    raise InputError(f"{url}: the reply takes over {TIMEOUT_S:g} s.")
    except OutboundError as error:
        raise InputError(f"{url}: {error}.") from error
    return bytes(content)


class Downloader(Reader):
    """One address at each poll, so that it never holds up a stop for long."""

    kind = "download"

    def __init__(
        self, name: str, section: ReceiverSection | TableSection, around: Surroundings
    ) -> None:
        super().__init__(name, 1.0, around)
        self._section, self._folder = section, section.folder or Path()
        self._due_ns, self._back_off_ns = around.context.time.monotonic_ns(), _FIRST_BACK_OFF_NS
        self._waiting: list[str] = []
        self._fetched: dict[str, int] = {}  # with the day
        self._problem: str | None = None

    def _read(self) -> None:
        clock = self._context.time
        today = day_of(clock.now_ns())
        if not self._waiting:
            if clock.monotonic_ns() < self._due_ns:
                return
            urls = urls_of(self._context.config, self._section, today)
            self._fetched = {url: day for url, day in self._fetched.items() if url in urls}
            self._waiting = [
                u for u, day in urls.items() if self._fetched.get(u, 0) < day + _CHANGING_DAYS
            ]
            self._problem = None
        url = self._waiting.pop(0)
        try:
            content = fetch(url)
        except InputError as error:  # the server is in trouble: leave it alone
            self._problem, self._waiting, content = str(error), [], None
        if content is not None:
            self._keep(url, content, today)
        if not self._waiting:
            self._end_round(url)

    def _end_round(self, url: str) -> None:
        wait_ns = round(self._section.download_hours * NS_PER_HOUR)
        if problem := self._problem or (None if self._fetched else f"{url}: no such file."):
            self._failed(problem)
            wait_ns, self._back_off_ns = (
                self._back_off_ns,
                min(2 * self._back_off_ns, max(wait_ns, _LONGEST_BACK_OFF_NS)),
            )
        else:
            self._succeeded()
            self._back_off_ns = _FIRST_BACK_OFF_NS
        self._due_ns = self._context.time.monotonic_ns() + wait_ns

    def _keep(self, url: str, content: bytes, today: int) -> None:
        name = re.sub(r"[^\w.-]|^\.", "_", urlsplit(url).path.rpartition("/")[2], flags=re.ASCII)
        name, section, context = name[-100:] or "reply", self._section, self._context
        try:
            try:
                lines = decode_lines(content, name)
                if isinstance(section, ReceiverSection):
                    parse_cggtts(lines, name)
                else:
                    parse_unattended(context.config, self.name, lines, name, context.stamp())
            except InputError as error:
                self._problem = f"{error} The reply is kept in {self._folder / REFUSED}."
                write_whole(self._folder / REFUSED / name, content)
                return
            self._save(url, name, content)
            self._fetched[url] = today
        except OSError as error:
            self._problem = f"{error.filename}: cannot be written: {error.strerror}."

    def _save(self, url: str, name: str, content: bytes) -> None:
        """A file of measurements replaces its shorter self. Each different publication is kept."""
        query, config = urlsplit(url).query, self._context.config
        own = self.name in config.table_sources and self.name not in config.publications
        if own:  # each file's values are stored, so hourly copies would multiply them
            name = f"{zlib.crc32(url.encode()):08x}_{name}"
        if own or (isinstance(self._section, ReceiverSection) and not query):
            copies = [path] if (path := self._folder / name).exists() else []
        else:
            copies = sorted(self._folder.glob(f"*Z_{name}"))[-_COPIES_COMPARED:]
            stamp = re.sub("[-:]", "", iso_text(self._context.time.now_ns()))
            path = self._folder / f"{stamp}_{name}"
        if not any(copy.read_bytes() == content for copy in copies):
            write_whole(path, content)
