"""Whether the host's date can be trusted."""

import logging
import threading

from timesteer.laboratory.timebase import Timebase
from timesteer.units import NS_PER_DAY, NS_PER_HOUR, NS_PER_SECOND

_LARGEST_JUMP_NS = 300 * NS_PER_SECOND
_DISTRUST_NS = NS_PER_DAY
_log = logging.getLogger(__name__)


class HostDate:
    """After the date has jumped, steering waits for a day. Measuring goes on."""

    def __init__(self, time: Timebase, last_stored_ns: int) -> None:
        self._time = time
        self._lock = threading.Lock()
        self._lead_ns = time.now_ns() - time.monotonic_ns()
        self._jump: tuple[int, str] | None = None
        if last_stored_ns - time.now_ns() > _LARGEST_JUMP_NS:
            self._note(time.now_ns() - last_stored_ns)

    def fault(self) -> str | None:
        with self._lock:
            lead_ns = self._time.now_ns() - self._time.monotonic_ns()
            if abs(lead_ns - self._lead_ns) > _LARGEST_JUMP_NS:
                self._note(lead_ns - self._lead_ns)
            self._lead_ns = lead_ns
            if self._jump and self._time.monotonic_ns() - self._jump[0] < _DISTRUST_NS:
                return self._jump[1]
            return None

    def _note(self, jump_ns: int) -> None:
        text = f"the host's date jumped by {jump_ns / NS_PER_HOUR:+.1f} h within the last day"
        self._jump = self._time.monotonic_ns(), text
        _log.warning("host_date_jumped", extra={"fields": {"detail": text}})
