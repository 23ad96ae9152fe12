"""HTML from the templates. Every value is escaped."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from timesteer import __version__

_TEMPLATES = Environment(
    loader=PackageLoader("timesteer.console"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)


def render(template: str, **values: Any) -> bytes:
    page = _TEMPLATES.get_template(template).render(version=__version__, **values)
    return page.encode(errors="backslashreplace")
