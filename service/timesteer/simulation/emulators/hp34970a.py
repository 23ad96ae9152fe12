"""A 34970A with an RF multiplexer of two banks in its first slot."""

from timesteer.simulation.emulators.device import Device

_CHANNELS = {f"1{bank}{number}" for bank in "12" for number in "1234"}


class HP34970AEmulator(Device):
    def __init__(self) -> None:
        super().__init__()
        self.closed = {"1": "111", "2": "121"}  # by bank: one channel of each is always closed
        self.stuck = False

    def obey(self, command: str) -> str:
        header, _, argument = command.upper().partition(" ")
        channels = argument.strip("(@)").split(",")
        if not set(channels) <= _CHANNELS:
            return ""
        if header == "ROUT:CLOS?":
            return ",".join(str(int(each in self.closed.values())) for each in channels) + "\r\n"
        if header == "ROUT:CLOS" and not self.stuck:
            self.closed |= {channel[1]: channel for channel in channels}
        return ""
