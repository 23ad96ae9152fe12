"""The job that owns the actuator. In observe mode it does not run, so the port stays closed."""

from collections.abc import Callable
from functools import partial

from timesteer.config.sections.instruments import ActuatorSection
from timesteer.daemon.actuation import plans
from timesteer.daemon.actuation.counter_check import CounterCheck
from timesteer.daemon.actuation.relay import Relay
from timesteer.daemon.jobs.counters import CounterWatch
from timesteer.daemon.link import Link, Links
from timesteer.instruments import InstrumentError
from timesteer.instruments.contracts import Actuator
from timesteer.laboratory.context import ACTUATOR, Context
from timesteer.steering.actuation.events import Tick
from timesteer.steering.explanation import request_text
from timesteer.store import actuation


class Apply:
    def __init__(
        self, context: Context, section: ActuatorSection, links: Links, catch_up: Callable[[], None]
    ) -> None:
        """`catch_up` takes in all data that have arrived."""
        self._context, self._section, self._catch_up = context, section, catch_up
        self._link: Link[Actuator] | None = links.of(section) if section.port else None
        self._watch, self._check = CounterWatch(context), CounterCheck(context, section)
        if self._link is None:
            context.command_for = request_text

    def run(self) -> None:
        context = self._context
        approved = plans.expire_or_approve(context)
        reachable = self._ask()  # first, so that a changed setting is not taken for a wrong slope
        try:
            self._watch.run()
            self._check.run(self._watch.resolution_ns)
        finally:  # whatever fails there, a pull ends
            reachable = reachable and self._use(self._send_what_is_due)
        if not reachable:
            context.feed(Tick(reachable=False, date_fault=context.host_date.fault()))
        elif approved:
            self._catch_up()
            self._use(self._start_plan)

    def end_pull(self) -> None:
        """For `abort`, where no daemon runs."""
        if self._ask():
            self._use(Relay.tick)

    def _ask(self) -> bool:
        """Returns whether the actuator's setting is known."""
        context = self._context
        try:
            if self._link is None:
                with context.database.read() as connection:
                    known, fault = actuation.state(connection).rate, None
                if not known:
                    advice = "timesteer confirm --rate-ns-per-day RATE"
                    raise InstrumentError(f"its setting is unknown. Give it: {advice}")
            else:
                with self._link.use() as device:
                    Relay(context, device).poll()
                    fault = device.fault()
        except InstrumentError as error:
            context.activities.failed(*ACTUATOR, error)
            return False
        if fault:
            context.activities.failed(*ACTUATOR, fault)
        else:
            context.activities.succeeded(*ACTUATOR)
        return True

    def _use(self, work: Callable[[Relay], None]) -> bool:
        if self._link is None:
            work(Relay(self._context, None))
            return True
        try:
            with self._link.use() as device:
                work(Relay(self._context, device))
        except InstrumentError as error:
            self._context.activities.failed(*ACTUATOR, error)
            return False
        return True

    def _send_what_is_due(self, relay: Relay) -> None:
        relay.step(self._section.time_sign)
        relay.tick()

    def _start_plan(self, relay: Relay) -> None:
        relay.poll()  # catching up may have taken a while
        if relay.drive(partial(plans.approved_plan, self._context)):
            relay.tick()
