"""HTML from templates. Every value is escaped."""

from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from timesteer import __version__


class Templates:
    """Those of the reports, and of these other packages."""

    def __init__(self, *packages: str) -> None:
        self._environment = Environment(
            loader=ChoiceLoader([PackageLoader(each) for each in (*packages, "timesteer.reports")]),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
        )

    def render(self, template: str, **values: Any) -> bytes:
        page = self._environment.get_template(template).render(version=__version__, **values)
        return page.encode(errors="backslashreplace")
