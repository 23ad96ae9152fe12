"""What the sections are made of."""

from pathlib import Path
from typing import Annotated, TypeAlias

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo

from timesteer.formats.zones import zone_named
from timesteer.instruments.transport import kind_of
from timesteer.instruments.transports.tcp import host_and_port


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    if "\0" in str(path):
        raise ValueError("a path cannot hold a NUL character")
    return Path((info.context or {}).get("folder", "."), path)


def _address(text: str, info: ValidationInfo) -> str:
    kind = kind_of(text)
    if kind in ("tcp", "udp"):
        host_and_port(text)
    elif kind == "serial" and ("://" in text or "::" in text):
        raise ValueError(
            "must be a serial port's path, tcp://HOST:PORT, udp://HOST:PORT, or visa:RESOURCE"
        )
    return str(_beside_the_file(Path(text), info)) if kind == "serial" else text


def _secret(text: str, info: ValidationInfo) -> str:
    kind, _, place = text.partition(":")
    if kind not in ("env", "file") or not place:
        raise ValueError('must say where the secret is kept: "file:PATH" or "env:NAME"')
    return text if kind == "env" else f"file:{_beside_the_file(Path(place), info)}"


def _sign(value: int) -> int:
    if value not in (1, -1):
        raise ValueError("must be 1 or -1")
    return value


def _zone(text: str) -> str:
    zone_named(text)
    return text


NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_-]{0,31}$"
FRAMING_PATTERN = r"^[78][NEO][12]$"
Name: TypeAlias = Annotated[str, Field(pattern=NAME_PATTERN)]
Framing: TypeAlias = Annotated[str, Field(pattern=FRAMING_PATTERN)]
Location: TypeAlias = Annotated[Path, Field(strict=False), AfterValidator(_beside_the_file)]
Address: TypeAlias = Annotated[str, Field(min_length=1), AfterValidator(_address)]
Secret: TypeAlias = Annotated[str, AfterValidator(_secret)]
Positive: TypeAlias = Annotated[float, Field(gt=0)]
Sign: TypeAlias = Annotated[int, AfterValidator(_sign)]
Zone: TypeAlias = Annotated[str, AfterValidator(_zone)]
Baud: TypeAlias = Annotated[int, Field(ge=300, le=921_600)]
Interval: TypeAlias = Annotated[float, Field(ge=1, le=21_600)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)
