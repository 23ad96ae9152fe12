"""Accounts, and the secrets that stand for them. Only digests of the secrets are kept."""

from typing import Literal, NamedTuple, TypeAlias

from sqlalchemy import Connection, or_, select

from timesteer.store.database import insert_row, upsert
from timesteer.store.tables import accounts, credentials

Role: TypeAlias = Literal["viewer", "operator"]
_IS_SESSION = credentials.c.expires_ns.is_not(None)


class Account(NamedTuple):
    name: str
    role: Role
    password_hash: str


class Token(NamedTuple):
    id: int
    account: str
    label: str
    created_ns: int


def every(connection: Connection) -> list[Account]:
    return [Account(*row) for row in connection.execute(select(accounts).order_by(accounts.c.name))]


def get(connection: Connection, name: str) -> Account | None:
    row = connection.execute(select(accounts).where(accounts.c.name == name)).first()
    return Account(*row) if row else None


def save(connection: Connection, account: Account) -> None:
    """Any change ends the account's sessions."""
    upsert(connection, accounts, [account._asdict()])
    connection.execute(
        credentials.delete().where(credentials.c.account == account.name, _IS_SESSION)
    )


def remove(connection: Connection, name: str) -> None:
    connection.execute(credentials.delete().where(credentials.c.account == name))
    connection.execute(accounts.delete().where(accounts.c.name == name))


def add_credential(
    connection: Connection, account: str, digest: str, now_ns: int, **kind: str | int
) -> int:
    """A token has a `label`, and a session has `expires_ns`."""
    connection.execute(credentials.delete().where(credentials.c.expires_ns < now_ns))
    return insert_row(
        connection, credentials, account=account, digest=digest, created_ns=now_ns, **kind
    )


def holder(connection: Connection, digest: str, now_ns: int) -> Account | None:
    valid = or_(~_IS_SESSION, credentials.c.expires_ns > now_ns)
    query = select(accounts).join(credentials).where(credentials.c.digest == digest, valid)
    row = connection.execute(query).first()
    return Account(*row) if row else None


def end_session(connection: Connection, digest: str) -> None:
    connection.execute(credentials.delete().where(credentials.c.digest == digest, _IS_SESSION))


def tokens(connection: Connection) -> list[Token]:
    query = select(*credentials.c["id", "account", "label", "created_ns"]).where(~_IS_SESSION)
    return [Token(*row) for row in connection.execute(query.order_by(credentials.c.id))]


def revoke(connection: Connection, number: int) -> None:
    connection.execute(credentials.delete().where(credentials.c.id == number))
