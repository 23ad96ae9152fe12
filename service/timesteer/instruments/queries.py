"""Queries that may go unanswered."""

import re

from timesteer.instruments.channel import Channel
from timesteer.instruments.transport import GarbleError, SilenceError

_BRIEF_S = 1.0


def ask_briefly(channel: Channel, command: str, reply: re.Pattern[str]) -> re.Match[str] | None:
    """None if no fitting reply comes soon. One may still come later."""
    usual_s, channel.timeout_s = channel.timeout_s, min(channel.timeout_s, _BRIEF_S)
    try:
        return channel.ask(command, reply)
    except (SilenceError, GarbleError):
        return None
    finally:
        channel.timeout_s = usual_s


def ask_again(channel: Channel, command: str, reply: re.Pattern[str], tries: int) -> re.Match[str]:
    """For a device that misses a query now and then. Only the first try waits the whole time."""
    try:
        return channel.ask(command, reply)
    except (SilenceError, GarbleError):
        for _ in range(tries - 1):
            if match := ask_briefly(channel, command, reply):
                # If it was only slow, more answers follow, and would pass for later ones.
                for _ in range(tries):
                    if not any(channel.lines(min(channel.timeout_s, _BRIEF_S))):
                        break
                return match
        raise
