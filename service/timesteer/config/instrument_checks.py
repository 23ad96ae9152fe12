"""Mistakes in how instruments are described and connected."""

import os
from collections.abc import Iterator

from timesteer.config.model import Config
from timesteer.config.sections.instruments import (
    DRIVERS_KEYS,
    ActuatorSection,
    CounterSection,
    InstrumentSection,
)
from timesteer.instruments.described import INPUT, VALUE, written
from timesteer.instruments.drivers import LOG, MANUAL, MODBUS_TCP
from timesteer.instruments.transport import Port, kind_of
from timesteer.units import as_fraction, as_ns_per_day

Mistakes = Iterator[tuple[str, str]]
_OF_A_PORT = ("port", "gpib_address", "baud", "framing", "timeout_s", "multiplexer")


def instruments(config: Config) -> dict[str, InstrumentSection]:
    """By their key in the file."""
    found: dict[str, InstrumentSection | None] = {}
    for name, counter in config.counters.items():
        found |= {f"counters.{name}": counter, f"counters.{name}.multiplexer": counter.multiplexer}
    found |= {f"sensors.{name}": each for name, each in config.sensors.items()}
    found |= {f"clocks.{name}.health": clock.health for name, clock in config.clocks.items()}
    return {key: each for key, each in (found | {"actuator": config.actuator}).items() if each}


def ports(config: Config) -> dict[str, Port]:
    receivers = {f"receivers.{n}.port": r.line for n, r in config.receivers.items() if r.port}
    return receivers | {f"{key}.port": s.line for key, s in instruments(config).items() if s.port}


def instrument_mistakes(config: Config) -> Mistakes:
    for key, section in instruments(config).items():
        yield from ((f"{key}.{name}", text) for name, text in _keys(section))
    for name, counter in config.counters.items():
        yield from ((f"counters.{name}.{key}", text) for key, text in _channels(counter))
    yield from _shared_ports(config)
    if config.actuator and config.lab.master in config.clocks:
        yield from _actuator(config, config.actuator)


def _keys(section: InstrumentSection) -> Mistakes:
    spec, given, name = section.spec, section.model_fields_set, section.driver
    portless = name in (LOG, MANUAL)
    strangers = (given & DRIVERS_KEYS) - set(spec.keys) | (
        given & set(_OF_A_PORT) if portless else set()
    )
    yield from ((key, f"does not apply to the driver {name}.") for key in sorted(strangers))
    own = [key for key in spec.keys if key not in type(section).model_fields]
    for key in section.options.keys() - set(own):
        yield f"options.{key}", f"the driver {name} has {', '.join(own) or 'no options'}."
    for key in set(spec.required) - given - section.options.keys():
        yield "options." * (key in own) + key, f"is missing; the driver {name} needs it."
    on_the_counters = section.kind == "multiplexer" and name == "described"
    if not (section.port or portless or on_the_counters):
        yield "port", "is missing."
    if section.gpib_address is not None and kind_of(section.port or "") == "visa":
        yield "gpib_address", "is for a Prologix adapter. A VISA resource holds its own address."
    if section.gpib_address is not None and kind_of(section.port or "") == "udp":
        yield "gpib_address", "is for a Prologix adapter, which does not speak UDP."
    if name == MODBUS_TCP and section.port and kind_of(section.port) != "tcp":
        yield "port", "must be tcp://HOST:PORT. On a serial port, the driver is vaisala-modbus."


def _channels(counter: CounterSection) -> Mistakes:
    switch, inputs = counter.multiplexer, [channel.input for channel in counter.channels]
    if not counter.channels or (len(inputs) > 1 and not switch and counter.driver != LOG):
        yield "channels", "a counter measures exactly one clock, unless it has a multiplexer."
    for index, channel in enumerate(counter.channels):
        if bool(switch) != bool(channel.input):
            yield f"channels[{index}].input", "is needed with a multiplexer, and only then."
        elif switch and inputs.index(channel.input) != index:
            yield f"channels[{index}].input", f"{channel.input} is used twice."
        if channel.column and counter.driver != LOG:
            yield f"channels[{index}].column", "applies only to the driver log."
    if switch and switch.command and INPUT not in switch.command:
        yield "multiplexer.command", f"needs {INPUT} where the channel's input goes."
    if counter.path and any(mark in str(counter.path.parent) for mark in "*?"):
        yield "path", "may have wildcards only in the file's own name."


def _shared_ports(config: Config) -> Mistakes:
    """An adapter or a gateway is shared, and a 5071A is steered and watched on one line."""
    sections, seen = instruments(config), list[tuple[str, Port]]()
    for key, port in ports(config).items():
        for other, taken in seen:
            if os.path.realpath(port.address) != os.path.realpath(taken.address):
                continue
            spelt_alike = port.address == taken.address
            numbers = (port.gpib_address, taken.gpib_address), (port.unit, taken.unit)
            apart = any(None not in each and len(set(each)) == 2 for each in numbers)
            pair = [sections.get(each.removesuffix(".port")) for each in (other, key)]
            watched = [each and (each.kind, each.driver) for each in pair] == [
                ("health", "5071a"),
                ("actuator", "5071a"),
            ]
            if not (spelt_alike and (watched or apart)):
                yield key, f"{port.address} is already used by {other}."
                break
        seen.append((key, port))


def _actuator(config: Config, section: ActuatorSection) -> Mistakes:
    steering, limits = section.steering, config.settings.limits
    if section.driver == MANUAL and config.steering.mode == "automatic":
        yield "steering.mode", "cannot be automatic with an actuator that is set by hand."
    if as_fraction(limits.max_rate_ns_per_day) > steering.largest:
        most = as_ns_per_day(steering.largest)
        yield "limits.max_rate_ns_per_day", f"must be within the actuator's range of {most:g}."
    step = as_ns_per_day(steering.resolution)
    for key in ("max_change_ns_per_day", "max_cumulative_ns_per_day"):
        if getattr(limits, key) <= step:
            yield f"limits.{key}", f"must be more than the actuator's smallest step, {step:g}."
    if section.command:
        fields = VALUE.findall(section.command)
        rates = (
            steering.resolution,
            as_fraction(limits.max_rate_ns_per_day) // steering.resolution * steering.resolution
            - steering.resolution,
        )
        if len(fields) != 1:
            yield "actuator.command", "needs {value} once, or with a form such as {value:.6e}."
        elif any(
            abs(float(written(r / section.scale, fields[0])) * section.scale - r)
            > steering.resolution / 2
            for r in rates
        ):
            yield "actuator.command", "writes too few digits for actuator.resolution."
