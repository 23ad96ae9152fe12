"""Readers, one for each source. A reader's failure is counted, and touches no other."""

from timesteer.daemon.acquisition.counter_log import LogReader
from timesteer.daemon.acquisition.counters import CounterReader
from timesteer.daemon.acquisition.downloads import Downloader
from timesteer.daemon.acquisition.raw_receiver import RawReceiverReader
from timesteer.daemon.acquisition.reader import Reader, Surroundings
from timesteer.daemon.acquisition.receivers import ReceiverReader
from timesteer.daemon.acquisition.sensors import HealthReader, SensorReader
from timesteer.instruments.drivers import LOG


def make_readers(around: Surroundings) -> list[Reader]:
    config = around.context.config
    return [
        *(
            (LogReader if each.driver == LOG else CounterReader)(name, each, around)
            for name, each in config.counters.items()
        ),
        *(SensorReader(name, each, around) for name, each in config.sensors.items()),
        *(HealthReader(name, c.health, around) for name, c in config.clocks.items() if c.health),
        *(
            (RawReceiverReader if each.driver else ReceiverReader)(name, each, around)
            for name, each in config.receivers.items()
            if each.port
        ),
        *(Downloader(name, each, around) for name, each in config.downloads.items()),
    ]
