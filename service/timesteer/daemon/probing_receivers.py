"""What `probe` says of a raw receiver: its satellites, its lock and its position."""

import math
import time

from timesteer.config.model import Config
from timesteer.daemon.acquisition.raw_receiver import FEWEST_SATELLITES, link_to, silence_text
from timesteer.daemon.link import Links
from timesteer.gnss.earth import position_text
from timesteer.gnss.messages import Epoch, Fix, Message, Pulse
from timesteer.gnss.signals import SIGNALS, SYSTEM_NAMES
from timesteer.instruments import InstrumentError

_LISTEN_S, _EPOCHS = 5.0, 2


def probe_receiver(config: Config, name: str, links: Links) -> str:
    """It is not held at `position_m`, so that it gives its own."""
    section, heard = config.receivers[name], list[Message]()
    with link_to(config, name, links, None).use() as receiver:
        receiver.receive(0.0)  # it may be old
        deadline = time.monotonic() + _LISTEN_S
        while sum(isinstance(each, Epoch) for each in heard) < _EPOCHS:
            before = receiver.bytes_heard
            heard += receiver.receive(max(0.0, deadline - time.monotonic()))
            if receiver.bytes_heard == before or time.monotonic() > deadline:
                break
    last = {type(each): each for each in heard}
    epoch, fix, pulse = last.get(Epoch), last.get(Fix), last.get(Pulse)
    if not isinstance(epoch, Epoch):
        raise InstrumentError(silence_text(receiver))
    position, faults = fix.position if isinstance(fix, Fix) else None, []
    facts = ["locked" if position else "not locked", _satellites(epoch)]
    if position:
        facts.append(f"position [{position_text(position)}]")
        if section.position_m:
            facts[-1] += f", {math.dist(position, section.position_m):.1f} m from position_m"
        else:
            facts.append("give position_m, or it makes no tracks")
    else:
        faults.append("a first lock may take some minutes, with a clear view of the sky")
    for signal in map(SIGNALS.__getitem__, section.signals if position else ()):
        if len(epoch.ranges_m.get(signal.codes[-1], ())) < FEWEST_SATELLITES - 1:
            faults.append(f"too few have {signal.codes[-1]}, which {signal.name} needs")
    if config.counter_of(name):
        if not (isinstance(pulse, Pulse) and pulse.locked):
            faults.append("its pulse is not locked")
        elif pulse.early_ns is None:
            facts.append("it does not tell its sawtooth, so tracks will be a little noisier")
        else:
            facts.append(f"sawtooth {pulse.early_ns:+.1f} ns")
    elif section.driver == "ublox":
        facts.append("no counter measures its pulse, so its oscillator must be UTC(lab)")
    text = "; ".join(filter(None, [*facts, *faults, receiver.doubt]))
    if faults or receiver.doubt:
        raise InstrumentError(text)
    return text


def _satellites(epoch: Epoch) -> str:
    parts = []
    for letter, system in SYSTEM_NAMES.items():
        if names := [each for each in epoch.satellites if each[0] == letter]:
            codes = (f"{c} {len(r)}" for c, r in epoch.ranges_m.items() if r.keys() & set(names))
            parts.append(f"{len(names)} {system} satellites ({', '.join(codes)})")
    return ", ".join(parts) or "no satellite"
