"""One HTML file that needs nothing else, and is fit to print."""

import base64
from collections.abc import Sequence

from timesteer.reports.drawing import strip_picture
from timesteer.reports.report import Panel, Table
from timesteer.reports.templating import Templates


def printed_report(
    title: str, note: str, tables: Sequence[Table], panels: Sequence[Panel], *, signed: bool = False
) -> bytes:
    """The first table stands above the plots, and the others below."""
    pictures = [
        (each.title, f"data:image/svg+xml;base64,{base64.b64encode(strip_picture(each)).decode()}")
        for each in panels
    ]
    values = {"title": title, "note": note, "tables": tables, "pictures": pictures}
    return Templates().render("report.html", signed=signed, **values)
