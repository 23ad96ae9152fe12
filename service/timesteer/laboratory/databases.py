"""From the configuration to its database."""

from sqlalchemy import make_url

from timesteer.config.model import Config
from timesteer.config.secret_values import read_secret
from timesteer.store.database import Database


def database_of(config: Config, *, durable: bool = True) -> Database:
    section = config.database
    if section.url is None:
        return Database(section.path, durable=durable)
    password = read_secret(section.password) if section.password else None
    return Database(make_url(section.url).set(password=password))
