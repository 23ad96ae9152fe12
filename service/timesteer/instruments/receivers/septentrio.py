"""Septentrio receivers. Commands are text, and change only the current configuration."""

import re
from collections.abc import Iterator

from timesteer.formats.gnss.sbf import BLOCKS, SbfDecoder
from timesteer.instruments.channel import Channel
from timesteer.instruments.receivers.receiver import NO_ANSWER, Receiver, Setup

_TO_COMMANDS = b"S" * 10 + b"\r\n"  # from whatever the port was taking
_PROMPT = re.compile(rb"((?:COM|USB|OTG|IP[SR]?|BT)\d{1,2})>")
_REPLY = re.compile(rb"\$R([:;?]) *([ -~]*).*?" + _PROMPT.pattern, re.DOTALL)
_STREAM = "Stream10"  # the last, as the least likely to feed the laboratory's own logging


class Septentrio(Receiver):
    baud, signals = 115_200, ("L1C", "L3P", "L3C", "L3E")

    def __init__(self, channel: Channel, setup: Setup) -> None:
        self.decoder = SbfDecoder()
        super().__init__(channel, setup)

    def _commands(self, setup: Setup, port: str) -> Iterator[str]:
        if setup.counted:
            yield "setPPSParameters, sec1, Low2High, 0.00, GPS"
            if setup.position:
                x, y, z = setup.position
                yield f"setStaticPosCartesian, Cartesian1, {x:.4f}, {y:.4f}, {z:.4f}"
            yield f"setPVTMode, {'Static, , Cartesian1' if setup.position else 'Rover'}"
        yield f"setDataInOut, {port}, , +SBF"
        yield f"setSBFOutput, {_STREAM}, {port}, {'+'.join(BLOCKS)}, sec1"

    def _wishes(self, setup: Setup, port: str) -> Iterator[str]:
        """Without these it still works. An orbit is otherwise sent only when it is next heard."""
        yield f"exeSBFOnce, {port}, GPSNav+GPSIon+GALNav"

    def _set_up(self, setup: Setup) -> str | None:
        if not (prompt := self._ask(_TO_COMMANDS, lambda: _PROMPT.search(self._heard))):
            return NO_ANSWER
        port, refused = prompt[1].decode(), []
        for command in self._commands(setup, port):
            if not (reply := self._reply(command)):
                return NO_ANSWER
            refused += [f"{command.partition(',')[0]} ({reply[2].decode()})"] * (reply[1] == b"?")
        for command in self._wishes(setup, port):
            self._reply(command)
        return f"it refuses {', and '.join(refused)}" if refused else None

    def _reply(self, command: str) -> re.Match[bytes] | None:
        return self._ask(f"{command}\r\n".encode(), lambda: _REPLY.search(self._heard))


class MosaicT(Septentrio):
    def _commands(self, setup: Setup, port: str) -> Iterator[str]:
        yield from ["setTimeSyncSource, EventA"] * (not setup.counted)
        yield from super()._commands(setup, port)

    def _wishes(self, setup: Setup, port: str) -> Iterator[str]:
        yield "setSignalTracking, +GPSL1PY"
        yield from super()._wishes(setup, port)
