"""E-mail and webhook notices.

Each channel follows the audit trail on its own thread, and notes how far it has come. So a failure
delays only that channel, and a restart loses nothing. A crash can send one notice twice.
"""

import smtplib
import ssl
from abc import abstractmethod
from email.message import EmailMessage
from email.utils import formatdate, make_msgid

import httpx

from timesteer.config.secret_values import read_secret
from timesteer.config.sections.notices import EmailSection
from timesteer.daemon.acquisition.reader import Reader, Surroundings
from timesteer.errors import InputError
from timesteer.instants import instant_text, iso_text
from timesteer.store import audit, progress, proposals
from timesteer.store.audit import Event

_INTERVAL_S, _TIMEOUT_S = 10.0, 10.0
_TITLES = {"proposed": "proposal", "read_back": "correction", "hold": "hold"}
_WARNINGS = {
    "outdated": "the data of the running pull have changed",
    "left_running": "the daemon has stopped during a pull",
    "mismatch": "the last good rate could not be restored",
}
_TITLES |= dict.fromkeys(_WARNINGS, "warning")


class _UndeliveredError(Exception):
    """Its text holds no secret."""


class Notifier(Reader):
    kind = "notice"

    def __init__(self, name: str, around: Surroundings) -> None:
        super().__init__(name, _INTERVAL_S, around)
        self._mark = f"notice {name}"
        with self._context.database.write() as connection:
            if progress.mark(connection, self._mark) is None:  # the past is no news
                progress.set_mark(connection, self._mark, audit.last_id(connection))

    def poll(self) -> bool:
        return super().poll() and not self._context.activities.get(self.kind, self.name).failing

    def _read(self) -> None:
        with self._context.database.read() as connection:
            events = audit.after(connection, progress.mark(connection, self._mark), list(_TITLES))
        for event in events:
            try:
                self._send(event, *self._words(event))
            except (_UndeliveredError, InputError) as error:
                self._failed(error)
                return
            with self._context.database.write() as connection:
                progress.set_mark(connection, self._mark, event.id)
        self._succeeded()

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
    def _send(self, event: Event, subject: str, text: str) -> None: ...


class Webhook(Notifier):
    def __init__(self, pointer: str, around: Surroundings) -> None:
        super().__init__("webhook", around)
        self._pointer = pointer

    def _send(self, event: Event, subject: str, text: str) -> None:
        body = {
            "id": event.id,
            "kind": _TITLES[event.kind],
            "lab": self._context.config.lab.code,
            "time": iso_text(event.time_ns),
            "proposal": event.proposal_id,
            "text": f"{subject}\n\n{text}",
        }
        try:
            with (
                httpx.Client(timeout=_TIMEOUT_S, trust_env=False) as client,
                client.stream("POST", read_secret(self._pointer), json=body) as reply,
            ):
                if not reply.is_success:
                    raise _UndeliveredError(f"the webhook answered {reply.status_code}")
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise _UndeliveredError(f"the webhook failed: {type(error).__name__}") from None


class Email(Notifier):
    def __init__(self, section: EmailSection, around: Surroundings) -> None:
        super().__init__("email", around)
        self._section = section

    def _send(self, event: Event, subject: str, text: str) -> None:
        section, message = self._section, EmailMessage()
        message["Subject"], message["Date"] = subject, formatdate(usegmt=True)
        message["From"], message["To"] = section.sender, ", ".join(section.recipients)
        message["Message-ID"] = make_msgid(domain=section.sender.rpartition("@")[2])
        message.set_content(text, cte="quoted-printable")
        try:
            with self._connect() as server:
                if section.security == "starttls":
                    server.starttls(context=ssl.create_default_context())
                if section.username and section.password:
                    server.login(section.username, read_secret(section.password))
                server.send_message(message)
        except OSError as error:
            raise _UndeliveredError(f"{section.host}: {error}") from None
        except UnicodeError:
            raise _UndeliveredError("the host, user name and password must be ASCII") from None

    def _connect(self) -> smtplib.SMTP:
        section = self._section
        place = section.host, section.port, section.sender.rpartition("@")[2]
        if section.security == "tls":
            return smtplib.SMTP_SSL(
                *place, timeout=_TIMEOUT_S, context=ssl.create_default_context()
            )
        return smtplib.SMTP(*place, timeout=_TIMEOUT_S)


def make_notifiers(around: Surroundings) -> list[Reader]:
    section = around.context.config.notices
    return [
        *([Webhook(section.webhook, around)] if section.webhook else []),
        *([Email(section.email, around)] if section.email else []),
    ]
