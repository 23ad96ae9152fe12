"""What a route is given."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Annotated, NamedTuple, TypeAlias

from fastapi import Depends, Request
from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.console.access import Visitor
from timesteer.laboratory.context import Context
from timesteer.laboratory.status import Status, read_status
from timesteer.store.audit import Stamp


class Visit(NamedTuple):
    context: Context
    visitor: Visitor

    @property
    def stamp(self) -> Stamp:
        assert self.visitor.account, "`access` admits no change without an account"
        return Stamp(self.context.time.now_ns(), self.visitor.account.name)

    @property
    def config(self) -> Config:
        return self.context.config

    def reading(self) -> AbstractContextManager[Connection]:
        return self.context.database.read()

    def status(self, connection: Connection) -> Status:
        return read_status(connection, self.config, self.context.time)

    @contextmanager
    def deciding(self) -> Iterator[tuple[Connection, Stamp]]:
        with self.context.database.write() as connection:
            yield connection, self.stamp


async def _visit(request: Request) -> Visit:
    return Visit(request.app.state.context, request.state.visitor)


Visiting: TypeAlias = Annotated[Visit, Depends(_visit)]
