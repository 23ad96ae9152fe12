"""Ways from a driver to an emulator: pseudo-terminals, TCP on the loopback, or memory."""

import math
import os
import select
import socket
import threading
import tty
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from timesteer.simulation.emulators.device import Device

_POLL_S = 0.05  # a device that streams takes this for a second
_MOST_SECONDS = 15


class MemoryTransport:
    """For virtual time, in which a time-out takes no real time."""

    def __init__(self, device: Device) -> None:
        self._device, self._received = device, b""

    def write(self, data: bytes) -> None:
        self._received += self._device.exchange(data)

    def read(self, timeout_s: float) -> bytes:
        data, self._received = self._received or self._device.exchange(), b""
        for _ in range(0 if data else min(math.floor(timeout_s), _MOST_SECONDS)):
            self._device.pass_a_second()
            if data := self._device.exchange():
                break
        return data

    def pause(self, seconds: float) -> None:
        """An emulator needs no time to settle."""

    def close(self) -> None:
        self._received = b""


@contextmanager
def pseudo_terminals(devices: Mapping[str, Device], folder: Path) -> Iterator[None]:
    """Serve each device on a pseudo-terminal, linked under its name in `folder`."""
    with ExitStack() as stack:
        ends = {}
        for name, device in devices.items():
            device_end, host_end = os.openpty()
            stack.callback(os.close, device_end)
            stack.callback(os.close, host_end)  # held open, so that the daemon may come and go
            tty.setraw(host_end)
            os.set_blocking(device_end, False)
            (folder / name).symlink_to(os.ttyname(host_end))
            stack.callback((folder / name).unlink)
            ends[device_end] = device
        stopping = threading.Event()
        thread = threading.Thread(target=_serve, args=(ends, stopping), name="emulators")
        thread.start()
        stack.callback(thread.join)
        stack.callback(stopping.set)
        yield


@contextmanager
def tcp_server(device: Device) -> Iterator[str]:
    """Serve a device to one client after another. Gives its address."""

    def accept() -> None:
        while not stopping.is_set():
            with suppress(OSError), listener.accept()[0] as client:
                while not stopping.is_set():
                    ready = select.select([client], [], [], _POLL_S)[0]
                    if not ready:
                        device.pass_a_second()
                    elif not client.recv(1, socket.MSG_PEEK):
                        break
                    client.sendall(device.exchange(client.recv(4096) if ready else b""))

    stopping, thread = threading.Event(), threading.Thread(target=accept, name="emulator")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(_POLL_S)
        thread.start()
        try:
            yield f"tcp://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            stopping.set()
            thread.join()


def _serve(ends: Mapping[int, Device], stopping: threading.Event) -> None:
    while not stopping.is_set():
        ready, _, _ = select.select(list(ends), [], [], _POLL_S)
        for end, device in ends.items():
            if not ready:
                device.pass_a_second()
            if output := device.exchange(os.read(end, 4096) if end in ready else b""):
                with suppress(BlockingIOError):  # as on a real line, what nobody reads is lost
                    os.write(end, output)
