"""Tables in which a later row for the same instant revises an earlier one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar

from sqlalchemy import Connection

Value = TypeVar("Value")
Said: TypeAlias = tuple[int, Any, str]  # an instant, the gist of its value, and the origin


@dataclass(frozen=True)
class News(Generic[Value]):
    """Offered values, beside the stored ones."""

    values: Mapping[int, Value]  # those to store, even if another origin has said the same
    new: list[int]  # instants that had no value
    same: int  # how many equal the value in force
    revised: dict[int, Any]  # by instant, the gist that was in force


@dataclass(frozen=True)
class Ledger(Generic[Value]):
    """One such table."""

    # Of a reference, at some instants. The revisions of each are in the order of their arrival.
    history: Callable[[Connection, str, Sequence[int]], list[Said]]
    # With the reference, the values, their origin, the present, and the import's number
    insert: Callable[[Connection, str, Mapping[int, Value], str, int, int | None], None]
    gist: Callable[[Value], object]  # the part whose change is a revision

    def news_in(
        self, values: Mapping[int, Value], origin: str, past: Sequence[Said]
    ) -> News[Value]:
        """What an origin has said before is no news, so a file read again undoes no revision."""
        newest = {at: gist for at, gist, _ in past}
        said = {at: gist for at, gist, source in past if source == origin}
        gists = {at: self.gist(value) for at, value in values.items()}
        news = {at: value for at, value in values.items() if gists[at] != said.get(at)}
        return News(
            news,
            [at for at in news if at not in newest],
            sum(gist == newest.get(at) for at, gist in gists.items()),
            {at: newest[at] for at in news if newest.get(at, gists[at]) != gists[at]},
        )
