"""A VISA resource: GPIB, USBTMC or VXI-11. It needs the extra `visa`. Replies end in LF."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from timesteer.instruments.transport import VISA_PREFIX, InstrumentError, Port

NOT_INSTALLED = "VISA is not installed. In timesteer's folder, run: pip install '.[visa]'"
_WRITE_MS = 2000


class VisaTransport:
    def __init__(self, port: Port) -> None:
        try:
            import pyvisa
        except ImportError as error:
            raise InstrumentError(f"{port.address}: {NOT_INSTALLED}") from error
        self._address, self._timeout = port.address, pyvisa.constants.StatusCode.error_timeout
        with self._errors():
            name = port.address.removeprefix(VISA_PREFIX)
            self._resource: Any = pyvisa.ResourceManager().open_resource(
                name, read_termination="\n"
            )
        with suppress(Exception):  # not every kind of resource can be cleared
            self._resource.clear()

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # its back-ends raise whatever their own libraries do
            raise InstrumentError(f"{self._address}: {error}") from error

    def write(self, data: bytes) -> None:
        with self._errors():
            self._resource.timeout = _WRITE_MS
            self._resource.write_raw(data)

    def read(self, timeout_s: float) -> bytes:
        if timeout_s <= 0:
            return b""  # asking a bus instrument to talk when it has nothing to say is an error
        with self._errors():
            self._resource.timeout = max(1, round(1000 * timeout_s))
            try:
                return bytes(self._resource.read_raw())
            except Exception as error:
                if getattr(error, "error_code", None) != self._timeout:
                    raise
        return b""

    def pause(self, seconds: float) -> None:
        time.sleep(seconds)

    def close(self) -> None:
        with suppress(Exception):
            self._resource.close()
