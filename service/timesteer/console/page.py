"""The status page."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from timesteer import __version__
from timesteer.console import tables
from timesteer.console.plot import figure
from timesteer.daemon.attention import attention
from timesteer.daemon.context import Context
from timesteer.daemon.reference_values import calibrated_values
from timesteer.daemon.status import read_status
from timesteer.instants import instant_text
from timesteer.store import audit, commands, proposals
from timesteer.store.commands import Purpose

_EVENTS_SHOWN = 10
_TEMPLATES = Environment(
    loader=PackageLoader("timesteer.console"), autoescape=True, undefined=StrictUndefined
)


def render_status_page(context: Context) -> str:
    config = context.config
    with context.database.read() as connection:
        status = read_status(connection, config, context.time)
        history = {name: calibrated_values(connection, config, name) for name in config.references}
        settings = [s for s in commands.in_force_since(connection, 0) if s.purpose != Purpose.TRIAL]
        events = audit.newest(connection, _EVENTS_SHOWN)
        proposal = status.newest_proposal
        if proposal and not (proposal.applied_ns is None and status.now_ns < proposal.expires_ns):
            proposal = None
        grounds = proposals.grounds(connection, proposal.id) if proposal else None
    return _TEMPLATES.get_template("status.html").render(
        version=__version__,
        lab=config.lab.code,
        simulated=config.virtual_time is not None,
        now=instant_text(status.now_ns),
        attention=attention(status),
        summary=tables.summary(status),
        proposal=proposal,
        explanation=grounds.explanation if grounds else [],
        proposal_tables=tables.decision_tables(grounds.decision) if grounds else [],
        tables=[*tables.status_tables(status), tables.events_table(events[::-1])],
        figure=figure(status, history, settings),
    )
