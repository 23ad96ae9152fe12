"""The room, and a clock's report on itself."""

from contextlib import suppress

from sqlalchemy.exc import SQLAlchemyError

from timesteer.config.sections.instruments import HealthSection, SensorSection
from timesteer.daemon.acquisition.reader import Reader, Surroundings
from timesteer.daemon.link import Link
from timesteer.errors import InputError
from timesteer.instruments.contracts import Monitor, Sensor
from timesteer.metrology.humidity import absolute_humidity_g_m3
from timesteer.store import progress
from timesteer.store.readings import Quantity, Reading, SeriesKey

_STORED = {each.value: each for each in Quantity}


class SensorReader(Reader):
    kind = "sensor"

    def __init__(self, name: str, section: SensorSection, around: Surroundings) -> None:
        super().__init__(name, section.interval_s, around)
        self._link: Link[Sensor] = around.links.of(section)

    def _read(self) -> None:
        with self._link.use() as sensor:
            room = sensor.read()
        now_ns = self._context.time.now_ns()
        celsius, percent = room.temperature_c, room.relative_humidity_percent
        for quantity, value in (
            (Quantity.TEMPERATURE, celsius),
            (Quantity.RELATIVE_HUMIDITY, percent),
            (Quantity.ABSOLUTE_HUMIDITY, absolute_humidity_g_m3(celsius, percent)),
        ):
            self._inbox.add_reading(Reading(SeriesKey(self.name, quantity), now_ns, value))
        self._succeeded()


class HealthReader(Reader):
    """It only asks, and so runs in observe mode too."""

    kind = "health"

    def __init__(self, name: str, section: HealthSection, around: Surroundings) -> None:
        super().__init__(name, section.interval_s, around)
        self._link: Link[Monitor] = around.links.of(section)
        self._mark = f"health of {name}"
        with self._context.database.read() as connection:
            self._stored = set(progress.mark(connection, self._mark) or ())
        self._link.notes.seen |= self._stored

    def _read(self) -> None:
        with self._link.use() as clock:
            health = clock.health()
        now_ns = self._context.time.now_ns()
        for name, value in {**health.values, Quantity.ALARM: float(bool(health.alarm))}.items():
            if quantity := _STORED.get(name):
                self._inbox.add_reading(Reading(SeriesKey(self.name, quantity), now_ns, value))
        if health.alarm:
            self._failed(health.alarm)
        else:
            self._succeeded()
        with suppress(SQLAlchemyError, InputError):  # then at the next poll
            self._store_notes()

    def _store_notes(self) -> None:
        """A power cut that restarts the clock may well restart the daemon too."""
        if (seen := set(self._link.notes.seen)) != self._stored:
            with self._context.database.write() as connection:
                progress.set_mark(connection, self._mark, sorted(seen))
            self._stored = seen
