"""The 34970A with a 34905A or 34906A RF multiplexer. Never tried on hardware.

UNVERIFIED: the numbering of channels, the serial settings, and the settling time.
"""

import re

from timesteer.instruments.channel import Channel
from timesteer.instruments.transport import InstrumentError

_STATES = re.compile(r"^\s*\+?[01](\s*,\s*\+?[01])*\s*$")


class HP34970A:
    def __init__(self, channel: Channel) -> None:
        self._channel, channel.terminator = channel, "\n"

    def select(self, name: str) -> None:
        """Closing a channel opens the one before. If that failed, another clock would be read."""
        self._channel.send(f"ROUT:CLOS (@{name})")
        if "0" in self._channel.ask(f"ROUT:CLOS? (@{name})", _STATES)[0]:
            raise InstrumentError(f"the multiplexer did not close channel {name}")
