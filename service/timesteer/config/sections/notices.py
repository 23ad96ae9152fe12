"""Where to tell of a new proposal, an applied correction and a hold."""

from typing import Annotated, Literal

from pydantic import Field

from timesteer.config.sections.base import Secret, Section

ADDRESS_PATTERN = r"^[!-~]{1,64}@[A-Za-z0-9.-]{1,253}$"
_Address = Annotated[str, Field(pattern=ADDRESS_PATTERN)]


class EmailSection(Section):
    host: str = Field(min_length=1)
    port: int = Field(587, ge=1, le=65_535)
    security: Literal["starttls", "tls", "none"] = "starttls"
    sender: _Address
    recipients: list[_Address] = Field(min_length=1)
    username: str | None = None
    password: Secret | None = None


class NoticesSection(Section):
    webhook: Secret | None = None  # such an address often holds a key
    email: EmailSection | None = None
