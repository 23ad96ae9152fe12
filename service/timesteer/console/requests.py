"""What a route is given."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, NamedTuple, TypeAlias

from fastapi import Depends, Request
from sqlalchemy import Connection

from timesteer.console.access import Visitor
from timesteer.laboratory.context import Context
from timesteer.store.audit import Stamp


class Visit(NamedTuple):
    context: Context
    visitor: Visitor

    @property
    def stamp(self) -> Stamp:
        assert self.visitor.account, "`access` admits no change without an account"
        return Stamp(self.context.time.now_ns(), self.visitor.account.name)

    @contextmanager
    def deciding(self) -> Iterator[tuple[Connection, Stamp]]:
        with self.context.database.write() as connection:
            yield connection, self.stamp


async def _visit(request: Request) -> Visit:
    return Visit(request.app.state.context, request.state.visitor)


Visiting: TypeAlias = Annotated[Visit, Depends(_visit)]
