"""The job that owns the actuator. In observe mode it does not even open its port."""

from timesteer.daemon.actuation import plans, stepping
from timesteer.daemon.actuation.counter_check import CounterCheck
from timesteer.daemon.actuation.rates import Rates
from timesteer.daemon.config import ActuatorSection
from timesteer.daemon.context import ACTUATOR, Context
from timesteer.daemon.link import Link
from timesteer.instruments.hrog import HROG
from timesteer.instruments.transport import Connect, InstrumentError


class Apply:
    def __init__(self, context: Context, section: ActuatorSection, connect: Connect) -> None:
        self._context, self._section = context, section
        self._link = Link(connect, section.line, section.timeout_s, HROG)
        self._rates = Rates(context, section)
        self._counter_check = CounterCheck(context, section, self._rates)

    def run(self) -> None:
        plans.expire_or_approve(self._context)
        try:
            with self._link.use() as device:
                self._cycle(device)
        except InstrumentError as error:
            self._context.activities.failed(*ACTUATOR, error)

    def _cycle(self, device: HROG) -> None:
        self._rates.reconcile(device)
        if fault := device.fault():
            self._context.activities.failed(*ACTUATOR, fault)
        else:
            self._context.activities.succeeded(*ACTUATOR)
        stepping.run(self._context, self._section, device)
        self._counter_check.run()
        plans.intend_next(self._context, self._rates)
        self._rates.send_intended(device)

    def close(self) -> None:
        self._link.close()
