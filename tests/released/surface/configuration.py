"""The keys of the configuration file, and the drivers that it can name."""

from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

from tests.released.surface.snapshot import takes
from timesteer.instruments.contracts import Kind
from timesteer.instruments.drivers import built_in

_PRIVATE = "virtual_time"
_VALUES = {
    bool: ["true or false"],
    int: ["a whole number"],
    float: ["a whole number", "a number"],
    str: ["text"],
    Path: ["text"],
}


def facts(model):
    yield from _of_table("", model)
    for kind in get_args(Kind):
        for name, driver in built_in(kind).items():
            yield (subject := f"driver {kind} {name}")
            yield from (takes(subject, key, required=key in driver.required) for key in driver.keys)


def _subject(table):
    return f"configuration [{table}]" if table else "configuration"


def _of_table(table, model):
    if kind := model.model_fields.get("kind"):
        table += f" of kind {get_args(kind.annotation)[0]}"
    yield _subject(table)
    for key, field in model.model_fields.items():
        if key != _PRIVATE:
            yield takes(_subject(table), key, required=field.is_required())
            yield from _of_value(table, key, field.annotation)


def _of_value(table, key, annotation):
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        yield from (f"{_subject(table)}: {key} may be {choice!r}" for choice in inner)
    elif origin in (dict, list):
        yield from _of_value(table, key + (".NAME" if origin is dict else "[]"), inner[-1])
    elif origin:
        yield from (fact for each in inner for fact in _of_value(table, key, each))
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield from _of_table(f"{table}.{key}".removeprefix("."), annotation)
    elif isinstance(annotation, type):
        yield from (f"{_subject(table)}: {key} may be {v}" for v in _VALUES.get(annotation, ()))
