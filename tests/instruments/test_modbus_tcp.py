"""Modbus TCP, against pymodbus's own server on this machine."""

import asyncio
import sys
import threading
import tomllib
from contextlib import closing

import pymodbus
import pytest
import tomli_w
from pymodbus import simulator
from pymodbus.server import ModbusTcpServer

from tests.instruments.rack import call, mounted, section_of
from timesteer.config.file import example_text, load_config
from timesteer.daemon.link import Links
from timesteer.errors import InputError
from timesteer.instruments import InstrumentError
from timesteer.instruments.transports import open_port

DRIVER = "vaisala-modbus-tcp"
REGISTERS = {  # by unit: 30.56 %RH at -3.5 C, 50 %RH at 24 C, and too few
    240: [0x7AE1, 0x41F4, 0, 0xC060],
    7: [0, 0x4248, 0, 0x41C0],
    8: [0, 0x4248],
}


def units():
    if int(pymodbus.__version__.split(".")[1]) < 13:
        from pymodbus import datastore  # what its older servers take

        block, device = datastore.ModbusSequentialDataBlock, datastore.ModbusDeviceContext
        devices = {unit: device(hr=block(1, words)) for unit, words in REGISTERS.items()}
        return datastore.ModbusServerContext(devices, single=False)
    kind = simulator.DataType.REGISTERS
    return [
        simulator.SimDevice(unit, [simulator.SimData(0, values=words, datatype=kind)])
        for unit, words in REGISTERS.items()
    ]


@pytest.fixture
def gateway():
    async def start():
        server = ModbusTcpServer(units(), address=("127.0.0.1", 0))
        await server.listen()
        return server

    with closing(asyncio.new_event_loop()) as loop:
        server = loop.run_until_complete(start())
        thread = threading.Thread(target=loop.run_forever)
        thread.start()
        yield f"tcp://127.0.0.1:{server.transport.sockets[0].getsockname()[1]}"
        asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()


def test_each_sensor_behind_one_gateway_is_read(gateway):
    with closing(Links(open_port)) as links:
        usual, seventh, short = (
            links.of(section_of("sensor", DRIVER, port=gateway, address=unit, timeout_s=20))
            for unit in (None, 7, 8)
        )
        rooms = [tuple(vars(call(link, "read")).values()) for link in (usual, seventh) * 2]
        assert rooms == [(-3.5, 30.56), (24, 50)] * 2
        with pytest.raises(InstrumentError, match=r"refuses the request|not 4 registers"):
            call(short, "read")


def test_a_sensor_that_the_gateway_cannot_reach_is_named():
    with pytest.raises(InstrumentError, match="cannot reach a sensor at the address 9"):
        call(mounted("sensor", DRIVER, None, address=9)[1], "read")


def test_a_late_reply_is_not_taken_for_the_next():
    rooms, late = [(22.0, 40.0), (21.0, 40.0)], [""]
    device, link = mounted("sensor", DRIVER, rooms.pop)
    obey = device.obey
    device.obey = lambda request: late.append(obey(request)) or "".join(late[-2:])
    assert [call(link, "read").temperature_c for _ in range(2)] == [21, 22]


def test_without_pymodbus_it_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymodbus.framer", None)
    with pytest.raises(InstrumentError, match=r"pip install '.\[modbus\]'"):
        call(mounted("sensor", DRIVER, None)[1], "read")


@pytest.mark.parametrize(
    ("second", "mistake"),
    [({"address": 7}, None), ({"address": 240}, "already used"), ({"port": "x"}, "must be tcp")],
)
def test_sensors_share_a_gateway_by_their_addresses(tmp_path, second, mistake):
    tables, sensor = tomllib.loads(example_text()), {"driver": DRIVER, "port": "tcp://gateway:502"}
    tables["sensors"] = {"room": sensor, "other": sensor | second}
    for clock in tables["clocks"].values():
        clock["sensor"] = "room"
    (path := tmp_path / "lab.toml").write_text(tomli_w.dumps(tables))
    if mistake:
        with pytest.raises(InputError, match=mistake):
            load_config(path)
    else:
        assert [each.line.unit for each in load_config(path).sensors.values()] == [240, 7]
