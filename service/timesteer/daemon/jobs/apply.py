"""The job that owns the actuator. In observe mode it does not even open its port."""

from timesteer.daemon.actuation import manual, plans, stepping
from timesteer.daemon.actuation.counter_check import CounterCheck
from timesteer.daemon.actuation.rates import Rates
from timesteer.daemon.context import ACTUATOR, Context
from timesteer.daemon.link import Link, Links
from timesteer.daemon.sections.instruments import ActuatorSection
from timesteer.instruments import InstrumentError
from timesteer.instruments.contracts import Actuator
from timesteer.instruments.hrog import HROG


class Apply:
    def __init__(self, context: Context, section: ActuatorSection, links: Links) -> None:
        self._context, self._section = context, section
        self._link: Link[Actuator] | None = links.of(section) if section.port else None
        self._rates = Rates(context, section, manual.request_text)
        self._counter_check = CounterCheck(context, section, self._rates)

    def run(self) -> None:
        plans.expire_or_approve(self._context)
        try:
            if self._link is None:
                self._by_hand()
                return
            with self._link.use() as device:
                self._cycle(device)
        except InstrumentError as error:
            self._context.activities.failed(*ACTUATOR, error)

    def _cycle(self, device: Actuator) -> None:
        self._context.command_for = device.command_for
        self._rates.reconcile(device)
        if fault := device.fault():
            self._context.activities.failed(*ACTUATOR, fault)
        else:
            self._context.activities.succeeded(*ACTUATOR)
        if isinstance(device, HROG):
            stepping.run(self._context, self._section, device)
        self._counter_check.run()
        plans.intend_next(self._context, self._rates)
        self._rates.send_intended(device)

    def _by_hand(self) -> None:
        self._context.command_for = manual.request_text
        settled = manual.reconcile(self._context, self._rates)
        self._context.activities.succeeded(*ACTUATOR)
        if settled:  # otherwise the device may be between two settings
            self._counter_check.run()
            plans.intend_next(self._context, self._rates)
