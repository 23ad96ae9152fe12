"""E-mail and webhook notices.

Each channel follows the audit trail on its own thread, and notes how far it has come with each
recipient. So a failure delays nobody else, and a restart loses nothing. A crash can send one notice
twice.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from timesteer.config.secret_values import read_secret
from timesteer.config.sections.notices import EmailSection
from timesteer.daemon.acquisition.reader import Reader, Surroundings
from timesteer.daemon.mail import Refusal, send_mail
from timesteer.daemon.outbound import OutboundError, request
from timesteer.errors import InputError
from timesteer.instants import instant_text, iso_text
from timesteer.store import audit, progress, proposals
from timesteer.store.audit import Event
from timesteer.units import NS_PER_SECOND

_INTERVAL_S, _TIMEOUT_S = 10.0, 10.0
_RETRY_NS = 60 * NS_PER_SECOND  # of a recipient who is refused for now
_TITLES = {"proposed": "proposal", "read_back": "correction", "hold": "hold"}
_WARNINGS = {
    "outdated": "the data of the running pull have changed",
    "left_running": "the daemon has stopped during a pull",
    "mismatch": "the last good rate could not be restored",
    "track_jump": "a receiver's tracks have jumped",
}
_TITLES |= dict.fromkeys(_WARNINGS, "warning")


class _Standing(NamedTuple):
    last_id: int  # of the last event that this recipient is done with
    trouble: str = ""  # until a notice is accepted for this recipient


class Notifier(Reader):
    kind = "notice"

    def __init__(self, name: str, recipients: Sequence[str], around: Surroundings) -> None:
        super().__init__(name, _INTERVAL_S, around)
        self._mark, self._recipients_mark = f"notice {name}", f"notice {name} recipients"
        self._retry_ns: dict[str, int] = {}
        self._blocked = False
        with self._context.database.write() as connection:
            if (start := progress.mark(connection, self._mark)) is None:
                start = audit.last_id(connection)  # the past is no news
            known = progress.mark(connection, self._recipients_mark) or {}
            self._standings = {each: _Standing(*known.get(each, [start])) for each in recipients}
            self._write(connection)
        self._saved = dict(self._standings)

    def poll(self) -> bool:
        """A refused recipient is no reason for the channel to back off."""
        return super().poll() and not self._blocked

    def _read(self) -> None:
        self._save()
        try:
            for recipient in self._standings:
                self._catch_up(recipient)
        except (OutboundError, InputError) as error:
            self._blocked = True
            self._failed(error)
            return
        self._blocked = False
        self._context.activities.stands(self.kind, self.name, self._troubles())

    def _catch_up(self, recipient: str) -> None:
        now_ns = self._context.time.monotonic_ns()
        if now_ns < self._retry_ns.get(recipient, now_ns):
            return
        with self._context.database.read() as connection:
            events = audit.after(connection, self._standings[recipient].last_id, list(_TITLES))
        for event in events:
            before = self._standings[recipient]
            refusal = self._send(recipient, event, *self._words(event))
            self._standings[recipient] = _after(before, recipient, event, refusal)
            if refusal:
                self._failed(self._troubles())
            self._save()
            if refusal and not refusal.final:
                self._retry_ns[recipient] = now_ns + _RETRY_NS
                return

    def _troubles(self) -> str:
        return "; ".join(each.trouble for each in self._standings.values() if each.trouble)

    def _save(self) -> None:
        if self._standings != self._saved:
            with self._context.database.write() as connection:
                self._write(connection)
            self._saved = dict(self._standings)

    def _write(self, connection: Connection) -> None:
        """The channel's own mark is where a new recipient begins."""
        furthest = max(each.last_id for each in self._standings.values())
        progress.set_mark(connection, self._mark, furthest)
        progress.set_mark(connection, self._recipients_mark, self._standings)

    def _words(self, event: Event) -> tuple[str, str]:
        number, lines = event.proposal_id, [f"{instant_text(event.time_ns)}, by {event.actor}"]
        title = _WARNINGS.get(event.kind, "steering is on hold")
        if event.kind == "read_back":
            title = f"the rate is now {event.detail}"
        elif number and event.kind == "proposed":
            title = f"proposal {number} is {event.detail.partition(':')[0]}"
            with self._context.database.read() as connection:
                lines += proposals.explanation(connection, number)
        text = "\n\n".join([lines[0], event.detail, *lines[1:]])
        return f"UTC({self._context.config.lab.code}): {title}", text

    @abstractmethod
    def _send(self, recipient: str, event: Event, subject: str, text: str) -> Refusal | None: ...


def _after(before: _Standing, recipient: str, event: Event, refusal: Refusal | None) -> _Standing:
    if refusal is None:
        return _Standing(event.id)
    last_id, fate = (event.id, "is given up") if refusal.final else (before.last_id, "waits")
    trouble = f"{recipient} is refused ({refusal.reply}), so the notice of event {event.id} {fate}"
    return _Standing(last_id, trouble)


class Webhook(Notifier):
    def __init__(self, pointer: str, around: Surroundings) -> None:
        super().__init__("webhook", ["webhook"], around)
        self._pointer = pointer

    def _send(self, recipient: str, event: Event, subject: str, text: str) -> None:
        body = {
            "id": event.id,
            "kind": _TITLES[event.kind],
            "lab": self._context.config.lab.code,
            "time": iso_text(event.time_ns),
            "proposal": event.proposal_id,
            "text": f"{subject}\n\n{text}",
        }
        with request("POST", read_secret(self._pointer), _TIMEOUT_S, json=body) as reply:
            if not reply.is_success:
                raise OutboundError(f"the webhook answered {reply.status_code}")


class Email(Notifier):
    def __init__(self, section: EmailSection, around: Surroundings) -> None:
        super().__init__("email", section.recipients, around)
        self._section = section

    def _send(self, recipient: str, event: Event, subject: str, text: str) -> Refusal | None:
        return send_mail(self._section, recipient, subject, text)


def make_notifiers(around: Surroundings) -> list[Reader]:
    section = around.context.config.notices
    return [
        *([Webhook(section.webhook, around)] if section.webhook else []),
        *([Email(section.email, around)] if section.email else []),
    ]
