"""The T4Science iMaser 3000 hydrogen maser: its health. Never tried on hardware.

UNVERIFIED: no captured reply was at hand, and that a lock digit of 0 means out of lock.
"""

import re

from timesteer.instruments.channel import Channel
from timesteer.instruments.contracts import Health
from timesteer.instruments.queries import ask_again

LOCAL_PORT = 14_000  # its maker's sample program sends from this one
_REPLY = re.compile(r"^\s*\$([0-9A-Fa-f]{113})\s*$")
_DIGITS, _TRIES = 3, 3  # of each of the first 32 channels; a datagram may be lost
_CHANNELS = {  # a channel's number, and the value of one count
    "battery_a_v": (0, 0.02441),
    "battery_b_v": (2, 0.02441),
    "hydrogen_pressure_v": (5, 0.001221),
    "purifier_a": (6, 0.001221),
    "dissociator_a": (7, 0.001221),
    "discharge_light_v": (8, 0.001221),
    **{f"heater_{n}_v": (8 + n, 0.004883) for n in range(1, 9)},
    "clock_temperature_c": (17, 0.02441),
    "ambient_temperature_c": (19, 0.01221),
    "varactor_v": (21, 0.002441),
    "outer_ion_pump_kv": (22, 0.001221),
    "outer_ion_pump_ua": (23, 0.1221),
    "ion_pump_kv": (24, 0.001221),
    "ion_pump_ua": (25, 0.1221),
    "signal_amplitude_v": (30, 0.003662),
    "oscillator_control_v": (31, 0.002441),
}
_UNLOCKED = (
    "the iMaser is out of lock, so its output does not follow the hydrogen line. "
    "Check its discharge, hydrogen pressure and signal, which `timesteer probe` shows"
)


class IMaser:
    def __init__(self, channel: Channel) -> None:
        self._channel, channel.terminator = channel, "\r\n"

    def health(self) -> Health:
        digits = ask_again(self._channel, "MONIT;", _REPLY, _TRIES)[1]
        values = {
            name: round(gain * int(digits[_DIGITS * number :][:_DIGITS], 16), 6)
            for name, (number, gain) in _CHANNELS.items()
        }
        return Health(values, _UNLOCKED if digits[-1] == "0" else None)
