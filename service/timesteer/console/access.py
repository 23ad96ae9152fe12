"""Who may do what. Every request passes here first, so a new route is closed unless opened here."""

import hashlib
import hmac
import ipaddress
import re
from typing import NamedTuple
from urllib.parse import urlsplit

from fastapi import Request

from timesteer.laboratory.context import Context
from timesteer.operations import accounts
from timesteer.store.accounts import Account

COOKIE, CSRF_HEADER = "timesteer_session", "X-CSRF-Token"
API = "/api/v1"
LOG_IN, LOG_OUT, UPLOADS = f"{API}/session", f"{API}/session/end", f"{API}/uploads"
_LARGEST_REQUEST_BYTES = 65_536
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+?)\.?)(?::\d{1,5})?")
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip")


class RefusedError(Exception):
    def __init__(self, status: int, detail: str) -> None:
        self.status, self.detail = status, detail


class Visitor(NamedTuple):
    account: Account | None
    csrf_token: str = ""

    @property
    def operates(self) -> bool:
        return self.account is not None and self.account.role == "operator"


def admit(request: Request, context: Context) -> Visitor:
    http, path = context.config.http, request.scope["path"]
    _check_host(request, http.allowed_hosts)
    reads = request.method in ("GET", "HEAD")
    if not reads:
        _check_change(request, http.max_upload_mb * 2**20 if path == UPLOADS else 0)
    # A proxy on this machine makes everyone look local. So any sign of one counts as exposure.
    proxied = bool(http.allowed_hosts) or any(name in request.headers for name in _PROXY_HEADERS)
    private = _is_loopback(http.host) and not proxied
    always_open = path == "/healthz" or path.startswith("/static/")
    if path == LOG_IN or (reads and always_open):
        return Visitor(None)
    if reads and path == "/metrics" and (private or http.open_metrics):
        return Visitor(None)
    visitor = _identify(request, context)
    if reads and (private or visitor.account or path == "/login"):
        return visitor
    if visitor.account is None:
        raise RefusedError(401, "Log in first.")
    sent = request.headers.get(CSRF_HEADER, "").encode()
    if visitor.csrf_token and not hmac.compare_digest(sent, visitor.csrf_token.encode()):
        raise RefusedError(403, "This page is of another log-in. Reload it.")
    if not (visitor.operates or path == LOG_OUT):
        raise RefusedError(
            403, f"{visitor.account.name} is a viewer. Only an operator may do that."
        )
    return visitor


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _check_host(request: Request, allowed: list[str]) -> None:
    """Against DNS rebinding, which needs a name. So an address is always accepted."""
    match = _HOST.fullmatch(request.headers.get("host", "").lower())
    name = (match[1] or match[2]) if match else ""
    try:
        ipaddress.ip_address(name)
    except ValueError:
        if name not in ("localhost", *map(str.lower, allowed)):
            raise RefusedError(400, "This host name is not in http.allowed_hosts.") from None


def _check_change(request: Request, upload_bytes: int) -> None:
    headers, largest = request.headers, upload_bytes or _LARGEST_REQUEST_BYTES
    try:
        origin = urlsplit(headers["origin"]).netloc if "origin" in headers else headers["host"]
    except ValueError:
        origin = ""
    same_origin = headers.get("sec-fetch-site", "same-origin") in ("same-origin", "none")
    if not same_origin or origin.lower() != headers["host"].lower():
        raise RefusedError(403, "A request from another site changes nothing.")
    if "transfer-encoding" in headers:
        raise RefusedError(411, "Send a Content-Length.")
    if int(headers.get("content-length", "0")) > largest:
        hint = f"http.max_upload_mb, {largest // 2**20} MiB" if upload_bytes else "64 KiB"
        raise RefusedError(413, f"The request is larger than {hint}.")


def _identify(request: Request, context: Context) -> Visitor:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    bearer = scheme.lower() == "bearer"
    secret = token.strip() if bearer else request.cookies.get(COOKIE)
    if not secret:
        return Visitor(None)
    with context.database.read() as connection:
        account = accounts.holder(connection, secret)
    if bearer and account is None:
        raise RefusedError(401, "The token is unknown, or revoked.")
    if bearer or account is None:
        return Visitor(account)
    return Visitor(account, hashlib.sha256(f"csrf {secret}".encode()).hexdigest())
