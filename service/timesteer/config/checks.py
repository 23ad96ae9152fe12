"""Mistakes that no single key shows. Each is yielded as a key and a sentence."""

import os
from importlib.util import find_spec
from pathlib import Path

from serial.tools.list_ports import comports

from timesteer.config.instrument_checks import Mistakes, instrument_mistakes, ports
from timesteer.config.model import Config
from timesteer.config.receiver_checks import receiver_mistakes
from timesteer.config.secret_values import read_secret
from timesteer.config.sections.references import CommonViewSection, FrequencyStandardSection
from timesteer.config.steering_checks import steering_mistakes
from timesteer.errors import InputError, suggestion
from timesteer.instruments.drivers import MODBUS_TCP
from timesteer.instruments.transport import kind_of
from timesteer.instruments.transports.visa import NOT_INSTALLED
from timesteer.instruments.vaisala_modbus_tcp import NO_PYMODBUS


def contradictions(config: Config) -> Mistakes:
    yield from _clocks(config)
    yield from _references(config)
    yield from _names(config)
    yield from instrument_mistakes(config)
    yield from steering_mistakes(config)


def _clocks(config: Config) -> Mistakes:
    measured: dict[str, str] = {}
    for name, counter in config.counters.items():
        for index, channel in enumerate(counter.channels):
            key, clock = f"counters.{name}.channels[{index}].clock", channel.clock
            if clock not in config.clocks and clock not in config.receivers:
                known = [*config.clocks, *(n for n, r in config.receivers.items() if r.driver)]
                yield key, f"there is no clock {clock}. {suggestion(clock, known)}"
            elif clock in measured:
                yield key, f"{clock} is already measured by {measured[clock]}."
            measured.setdefault(clock, name)
    codes: dict[int, str] = {}
    for name, section in config.clocks.items():
        if section.bipm_code and codes.setdefault(section.bipm_code, name) != name:
            yield f"clocks.{name}.bipm_code", f"is already that of {codes[section.bipm_code]}."
        if (sensor := section.sensor) and sensor not in config.sensors:
            hint = suggestion(sensor, config.sensors)
            yield f"clocks.{name}.sensor", f"there is no sensor {sensor}. {hint}"
    master = config.lab.master
    if master not in config.clocks:
        yield "lab.master", f"there is no clock {master}. {suggestion(master, config.clocks)}"
    elif config.clock_is_steered:
        if master in measured:
            yield (
                "lab.master",
                f"is steered itself, and so is UTC(lab). Remove it from {measured[master]}.",
            )
    elif master not in measured and not (config.observes and config.receivers):
        text = f"no counter channel measures {master}, and steering needs one."
        yield "lab.master", text + ' The mode "observe" needs only a receiver.' * (not measured)


def _references(config: Config) -> Mistakes:
    yield from receiver_mistakes(config)
    for name, link in config.links.items():
        if (link.lab is None) == (link.system is None):
            yield f"links.{name}", "needs either a lab or a system."
    kinds: dict[str, str] = {}
    for name, reference in config.references.items():
        if isinstance(reference, CommonViewSection):
            yield from (
                (f"references.{name}.{key}", text) for key, text in _view(config, reference)
            )
        elif isinstance(reference, FrequencyStandardSection):
            if (clock := reference.clock) not in config.clocks:
                hint = suggestion(clock, config.clocks)
                yield f"references.{name}.clock", f"there is no clock {clock}. {hint}"
        elif name in config.publications and kinds.setdefault(reference.kind, name) != name:
            yield f"references.{name}", f"only one reference can be of the kind {reference.kind}."
    yield from _shared_folders(config)
    if not config.time_references and not config.observes:
        lack = "at least one is needed to steer. Add one"
        if config.standards:
            lack = "a frequency standard gives no time. To steer, add one of another kind"
        yield "references", f'{lack}, or use the mode "observe".'


def _shared_folders(config: Config) -> Mistakes:
    """Only the BIPM's files say whose values they hold."""
    sources = config.table_sources
    for name, own in ((n, each) for n, each in sources.items() if n not in config.publications):
        for other, section in sources.items():
            told_apart = own.column and section.column and own.column != section.column
            if other != name and section.folder == own.folder and not told_apart:
                text = f"is also that of {other}. Give each its own folder, or its own column."
                yield f"references.{name}.folder", text
                break


def _view(config: Config, view: CommonViewSection) -> Mistakes:
    for key, value in (("local", view.local), ("remote", view.remote)):
        if value and value not in config.receivers:
            yield key, f"there is no receiver {value}. {suggestion(value, config.receivers)}"
    if view.local == view.remote:
        yield "remote", "must differ from local."
    if view.link and view.link not in config.links:
        yield "link", f"there is no link {view.link}. {suggestion(view.link, config.links)}"
    elif view.link and config.links[view.link].system != (None if view.remote else view.system):
        yield "link", "must be of the partner's lab, or without a remote, of the same system."


def _names(config: Config) -> Mistakes:
    names: dict[str, str] = {}
    for section in ("clocks", "sensors", "receivers", "references", "links"):
        for name in getattr(config, section):
            if names.setdefault(name, section) != section:
                yield f"{section}.{name}", f"the name is already used under [{names[name]}]."


def missing_from_machine(config: Config) -> Mistakes:
    """Ports and folders that are not there. No port is opened."""
    for key, line in ports(config).items():
        port, kind = line.address, kind_of(line.address)
        if kind == "visa" and not find_spec("pyvisa"):
            yield key, f"{NOT_INSTALLED}."
        if kind != "serial" or (key == "actuator.port" and config.observes):
            continue
        if not os.access(port, os.F_OK):
            yield key, f"{port} does not exist. Ports found: {', '.join(_ports_found()) or 'none'}."
        elif not os.access(port, os.R_OK | os.W_OK):
            yield key, f"this user may not use {port}. Add the user to its group, often dialout."
    for name, sensor in config.sensors.items():
        if sensor.driver == MODBUS_TCP and not find_spec("pymodbus"):
            yield f"sensors.{name}.driver", f"{NO_PYMODBUS}."
    places = {n: key for key in ("receivers", "references", "links") for n in getattr(config, key)}
    folders = [
        (f"{places[n]}.{n}.folder", each.folder)
        for n, each in config.file_sources.items()
        if not each.url
    ]
    folders += [(f"counters.{n}.path", c.path.parent) for n, c in config.counters.items() if c.path]
    for key, folder in [*folders, ("database.path", config.database.path.parent)]:
        if folder and not os.access(f"{folder}/", os.R_OK):
            yield key, f"the folder {folder} does not exist, or cannot be read."
    for key, pointer in config.secrets.items():
        try:
            read_secret(pointer)
        except InputError as error:
            yield key, str(error)


def _ports_found() -> list[str]:
    stable = sorted(map(str, Path("/dev/serial/by-id").glob("*")))
    return stable or sorted(port.device for port in comports())
