"""The Python names that the manual calls public, as the code has them."""

import importlib
import inspect
import re
from pathlib import Path
from typing import Literal, get_args, get_origin

from tests.released.surface.snapshot import takes
from timesteer import instruments
from timesteer.instruments import contracts, drivers

_DOCS = Path(__file__).parents[3] / "docs"
_ROW = re.compile(r"^\| `(\w+)(.*)", re.MULTILINE)


def facts():
    page = (_DOCS / "library.md").read_text(encoding="utf-8")
    for name, section in re.findall(r"^## `(.+?)`(.*?)(?=^## |\Z)", page, re.MULTILINE | re.DOTALL):
        yield from _of_module(importlib.import_module(name), _ROW.findall(section), whole=True)
    rows = _ROW.findall((_DOCS / "instruments.md").read_text(encoding="utf-8"))
    exported = [row for row in rows if row[0] in instruments.__all__]
    yield from _of_module(instruments, exported, whole=False)
    yield from _asked_of_drivers()


def _of_module(module, rows, *, whole):
    """Of a class: what its row names, and if `whole`, all else that it defines for the public."""
    for name, row in rows:
        if (thing := getattr(module, name, None)) is None:
            continue
        yield (subject := f"python {module.__name__}.{name}")
        if row.startswith("("):
            yield from _of_call(subject, inspect.signature(thing).parameters.values())
        if inspect.isclass(thing):
            yield from _of_class(subject, thing, set(re.findall(r"\w+", row)), whole)
        elif isinstance(thing, dict):
            yield from (f"{subject}: has the key {key!r}" for key in thing)
        else:
            yield from (f"{subject}: may be {choice!r}" for choice in _choices(thing))


def _of_class(subject, cls, named, whole):
    if issubclass(cls, Exception):
        built_in = [base.__name__ for base in cls.__mro__ if base.__module__ == "builtins"]
        yield from (f"{subject}: is caught as {name}" for name in built_in if name != "object")
        return
    defined = {*dir(cls), *inspect.get_annotations(cls)}
    assigned = set(re.findall(r"self\.(\w+)", inspect.getsource(cls)))
    for name in (defined if whole else defined & named) | (assigned & named):
        if name.startswith("_"):
            continue
        yield f"{subject}.{name}"
        if inspect.isroutine(method := getattr(cls, name, None)):
            yield from _of_call(f"{subject}.{name}", _after_self(method))


def _after_self(method):
    return [each for each in inspect.signature(method).parameters.values() if each.name != "self"]


def _of_call(subject, parameters):
    yield f"{subject}: can be called"
    for position, each in enumerate(parameters, 1):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield takes(subject, each.kind.description, required=False)
            continue
        yield takes(subject, each.name, required=each.default is each.empty)
        if each.kind != each.KEYWORD_ONLY:
            yield f"{subject}: {each.name} may be given as argument {position}"
        if each.kind != each.POSITIONAL_ONLY:
            yield f"{subject}: {each.name} may be given by name"
        yield from (f"{subject}: {each.name} may be {c!r}" for c in _choices(each.annotation))


def _choices(annotation):
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]


def _asked_of_drivers():
    """Another package's driver has these methods, and no others."""
    yield f"entry point {drivers.ENTRY_POINT_GROUP}"
    for kind in (contracts.Counter, contracts.Multiplexer, contracts.Sensor, contracts.Actuator):
        yield (subject := f"entry point's {kind.__name__.lower()}")
        for name, method in inspect.getmembers(kind, inspect.isfunction):
            if not name.startswith("_"):
                places = ", ".join("_" for _ in _after_self(method))
                yield takes(subject, f"{name}({places})", required=True)
