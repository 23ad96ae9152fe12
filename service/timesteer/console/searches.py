"""The filter on the audit trail, the same for the page and the API. An empty field is no filter."""

from typing import Annotated, TypeAlias

from fastapi import Depends, Query

from timesteer.formats.dates import instant_from
from timesteer.printable import visible
from timesteer.store.audit import Search
from timesteer.units import NS_PER_DAY


async def _search(
    kind: str = "",
    actor: str = "",
    text: str = "",
    start: Annotated[str, Query(alias="from", description="An MJD, or a date in UTC")] = "",
    end: Annotated[str, Query(alias="to", description="A whole day includes itself")] = "",
    before: Annotated[int | None, Query(ge=0, lt=2**63, description="An event's id")] = None,
) -> Search:
    start_ns = instant_from(start, "from") if start.strip() else None
    end_ns = instant_from(end, "to") if end.strip() else None
    if end_ns is not None and end_ns % NS_PER_DAY == 0:
        end_ns += NS_PER_DAY - 1
    kind, actor, text = (visible(each.strip()) for each in (kind, actor, text))
    return Search([kind] if kind else [], actor, text, start_ns, end_ns, before)


Searching: TypeAlias = Annotated[Search, Depends(_search)]
