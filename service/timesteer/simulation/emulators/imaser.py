"""An iMaser 3000 hydrogen maser."""

from timesteer.simulation.emulators.device import Device


class IMaserEmulator(Device):
    """`counts` are those of its forty converters: 32 of twelve bits, and 8 of eight."""

    def __init__(self) -> None:
        super().__init__()
        self.counts = [1000 + 10 * channel for channel in range(32)] + [200] * 8
        self.locked = True
        self.requests_to_lose = 0  # so many of the next datagrams never arrive

    def split(self, data: bytes) -> list[str]:
        """Each datagram is a command."""
        return [data.decode("latin-1")] if data else []

    def obey(self, command: str) -> str:
        if self.requests_to_lose:
            self.requests_to_lose -= 1
            return ""
        if command != "MONIT;\r\n":
            return ""
        wide = "".join(f"{count:03X}" for count in self.counts[:32])
        return f"${wide}{bytes(self.counts[32:]).hex().upper()}{self.locked:d}\r\n"
