"""Between the machine and the device: commit the intent, send it, and report the read-back."""

from collections.abc import Callable, Sequence

from sqlalchemy import Connection

from timesteer.instruments.contracts import Actuator
from timesteer.instruments.hrog import HROG, time_command
from timesteer.laboratory.context import Context
from timesteer.laboratory.course import NotYetError, read_course
from timesteer.steering.actuation import events
from timesteer.steering.actuation.orders import Order, SendOffset, SendRate
from timesteer.steering.actuation.state import StepState
from timesteer.steering.explanation import rate_text
from timesteer.store import actuation, audit


class Relay:
    """Without a `device`, an operator sets the actuator, and an intent is a request to them."""

    def __init__(self, context: Context, device: Actuator | None) -> None:
        self._context, self._device = context, device

    def poll(self) -> None:
        if self._device:
            self._context.command_for = self._device.command_for
            self._context.feed(events.Polled(self._device.frequency_offset()))

    def tick(self) -> None:
        """A setting that is read back wrongly may call for one more."""
        event = events.Tick(reachable=True, date_fault=self._context.host_date.fault())
        while self.drive(lambda _: event):
            pass

    def step(self, sign: int) -> None:
        with self._context.database.read() as connection:
            step = actuation.state(connection).step
        if step and step.state != StepState.SET and isinstance(self._device, HROG):
            offset_ns = self._device.time_offset_ns()
            self.drive(lambda c: events.OffsetPolled(offset_ns, sign, self._phase_ns(c)))

    def drive(self, event: Callable[[Connection], events.Event | None]) -> bool:
        """Returns whether anything was sent.

        The event is made in the transaction that commits the intent, so that nothing an operator
        has recorded can be overtaken.
        """
        context = self._context
        with context.database.write() as connection:
            stamp, made = context.stamp(), event(connection)
            given = actuation.feed(connection, stamp, made) if made else []
            for order in given:
                if isinstance(order, SendRate):
                    audit.record(
                        connection, stamp, "intent", self._words(order), order.intent.proposal
                    )
                elif isinstance(order, SendOffset):
                    audit.record(connection, stamp, "intent", time_command(order.offset_ns))
        return self._send(given)

    def _send(self, given: Sequence[Order]) -> bool:
        context, device = self._context, self._device
        for order in given:
            if isinstance(order, SendRate) and device:
                context.database.check_lead()
                context.feed(events.ReadBack(device.set_frequency_offset(order.intent.setting)))
                return True
            if isinstance(order, SendOffset) and isinstance(device, HROG):
                context.database.check_lead()
                context.feed(events.OffsetPolled(device.set_time_offset_ns(order.offset_ns)))
                return True
        return False

    def _words(self, order: SendRate) -> str:
        assert self._context.command_for
        command, purpose = self._context.command_for(order.intent.setting), order.intent.purpose
        return f"{command}, for the {purpose.word} rate {rate_text(order.rate_ns_per_day)}"

    def _phase_ns(self, connection: Connection) -> float | None:
        try:
            return read_course(self._context, connection)[0].phase_ns
        except NotYetError:
            return None
