"""Where the daemon stores, where it listens, and the time that the demo gives it."""

from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from timesteer.config.sections.base import Location, Positive, Secret, Section


def _server(text: str) -> str:
    parts = urlsplit(text)
    if parts.scheme != "postgresql" or not parts.path.strip("/") or parts.port == 0:
        raise ValueError("must be postgresql://USER@HOST:PORT/DATABASE")
    if parts.password is not None or "password" in parts.query:
        raise ValueError("must hold no password; name a secret as database.password")
    return text


class DatabaseSection(Section):
    path: Location = Field(Path("timesteer.db"), validate_default=True)
    url: Annotated[str, AfterValidator(_server)] | None = None
    password: Secret | None = None
    lease_s: float = Field(60.0, ge=1, le=3600)
    spool_mb: int = Field(500, ge=1, le=100_000)
    keep_raw_days: int | None = Field(None, ge=60)
    archive: Location = Field(Path("archive"), validate_default=True)


class HttpSection(Section):
    host: str = Field("127.0.0.1", min_length=1)
    port: int = Field(9787, ge=0, le=65_535)
    allowed_hosts: list[str] = []
    open_metrics: bool = False
    max_upload_mb: int = Field(16, ge=1, le=256)


class VirtualTimeSection(Section):
    """Written by the demo, so that commands beside it share its quickened time. Not public."""

    host_ns: int
    virtual_ns: int
    speed: Positive
