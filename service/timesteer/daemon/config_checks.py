"""Mistakes that no single key shows. Each is yielded as a key and a sentence."""

import os
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from pathlib import Path

from serial.tools.list_ports import comports

from timesteer.daemon.config import CircularTSection, CommonViewSection, Config

Mistakes = Iterator[tuple[str, str]]


def suggestion(word: str, known: Iterable[str]) -> str:
    choices = list(known)
    if close := get_close_matches(word.lower(), choices, n=1):
        return f"Did you mean {close[0]}?"
    return f"Known here: {', '.join(choices)}." if choices else "None is defined."


def contradictions(config: Config) -> Mistakes:
    yield from _clocks(config)
    yield from _references(config)
    yield from _names_and_ports(config)
    if config.actuator is None and config.steering.mode != "observe":
        yield "actuator", f'is needed in {config.steering.mode} mode. Add it, or use "observe".'
    automatic = config.steering.mode == "automatic"
    if automatic and config.automatic.veto_hours >= config.steering.expiry_hours:
        yield "automatic.veto_hours", "must be less than steering.expiry_hours."
    if config.lab.master in config.clocks:
        yield from _limits(config)


def _clocks(config: Config) -> Mistakes:
    measured: dict[str, str] = {}
    for name, counter in config.counters.items():
        if len(counter.channels) != 1:
            yield f"counters.{name}.channels", "an SR620 measures exactly one clock."
        for index, channel in enumerate(counter.channels):
            key, clock = f"counters.{name}.channels[{index}].clock", channel.clock
            if clock not in config.clocks:
                yield key, f"there is no clock {clock}. {suggestion(clock, config.clocks)}"
            elif measured.setdefault(clock, name) != name:
                yield key, f"{clock} is already measured by {measured[clock]}."
    for name, section in config.clocks.items():
        if (sensor := section.sensor) and sensor not in config.sensors:
            hint = suggestion(sensor, config.sensors)
            yield f"clocks.{name}.sensor", f"there is no sensor {sensor}. {hint}"
    master = config.lab.master
    if master not in config.clocks:
        yield "lab.master", f"there is no clock {master}. {suggestion(master, config.clocks)}"
    elif master not in measured:
        yield "lab.master", f"no counter channel measures {master}, and steering needs one."


def _references(config: Config) -> Mistakes:
    for name, receiver in config.receivers.items():
        if (receiver.port is None) == (receiver.folder is None):
            yield f"receivers.{name}", "needs either a port or a folder."
    authorities = 0
    for name, reference in config.references.items():
        if isinstance(reference, CommonViewSection):
            for key, value in (("local", reference.local), ("remote", reference.remote)):
                if value and value not in config.receivers:
                    hint = suggestion(value, config.receivers)
                    yield f"references.{name}.{key}", f"there is no receiver {value}. {hint}"
            if reference.local == reference.remote:
                yield f"references.{name}.remote", "must differ from local."
        elif (authorities := authorities + 1) > 1:
            yield f"references.{name}", "only one reference can be of the kind circular-t."
    if not config.references and config.steering.mode != "observe":
        yield "references", 'at least one is needed to steer. Add one, or use the mode "observe".'


def _names_and_ports(config: Config) -> Mistakes:
    names: dict[str, str] = {}
    for section in ("clocks", "sensors", "receivers", "references"):
        for name in getattr(config, section):
            if names.setdefault(name, section) != section:
                yield f"{section}.{name}", f"the name is already used under [{names[name]}]."
    owners: dict[str, str] = {}
    for key, port in _ports(config):
        if (owner := owners.setdefault(os.path.realpath(port), key)) != key:
            yield key, f"{port} is already used by {owner}."


def _limits(config: Config) -> Mistakes:
    settings = config.settings
    limit = settings.limits.max_change_ns_per_day
    over = f"limits.max_change_ns_per_day, which is {limit:g}."
    if config.automatic_change_ns_per_day > limit:
        yield "automatic.max_change_ns_per_day", f"must not exceed {over}"
    if settings.dead_band_ns_per_day >= limit:
        yield "steering.dead_band_ns_per_day", f"must be less than {over}"
    hours = settings.limits.max_reading_age_hours
    for name, counter in config.counters.items():
        reads_master = any(channel.clock == config.lab.master for channel in counter.channels)
        if reads_master and counter.interval_s >= 3600 * hours:
            key = f"counters.{name}.interval_s"
            yield key, f"must be less than limits.max_reading_age_hours, which is {hours:g} h."


def _ports(config: Config) -> list[tuple[str, Path]]:
    ports = [
        (f"{section}.{name}.port", instrument.port)
        for section in ("counters", "sensors", "receivers")
        for name, instrument in getattr(config, section).items()
        if instrument.port
    ]
    return [*ports, ("actuator.port", config.actuator.port)] if config.actuator else ports


def missing_from_machine(config: Config) -> Mistakes:
    """Ports and folders that are not there. No port is opened."""
    for key, port in _ports(config):
        if key == "actuator.port" and config.steering.mode == "observe":
            continue
        if not os.access(port, os.F_OK):
            yield key, f"{port} does not exist. Ports found: {', '.join(_ports_found()) or 'none'}."
        elif not os.access(port, os.R_OK | os.W_OK):
            yield key, f"this user may not use {port}. Add the user to its group, often dialout."
    folders = [(f"receivers.{name}.folder", each.folder) for name, each in config.receivers.items()]
    folders += [
        (f"references.{name}.folder", reference.folder)
        for name, reference in config.references.items()
        if isinstance(reference, CircularTSection)
    ]
    for key, folder in [*folders, ("database.path", config.database.path.parent)]:
        if folder and not os.access(f"{folder}/", os.R_OK):
            yield key, f"the folder {folder} does not exist, or cannot be read."


def _ports_found() -> list[str]:
    stable = sorted(map(str, Path("/dev/serial/by-id").glob("*")))
    return stable or sorted(port.device for port in comports())
