"""Reading the configuration file, and explaining each mistake by its key."""

import re
import tomllib
from collections.abc import Iterable, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from timesteer.config.checks import contradictions
from timesteer.config.model import Config
from timesteer.config.sections.base import FRAMING_PATTERN, NAME_PATTERN
from timesteer.config.sections.instruments import COMMAND_PATTERN, INPUT_PATTERN
from timesteer.config.sections.laboratory import LETTERS_PATTERN
from timesteer.config.sections.notices import ADDRESS_PATTERN
from timesteer.errors import InputError, suggestion
from timesteer.formats.text import read_lines

_PATTERNS = {
    ADDRESS_PATTERN: "must be an e-mail address",
    LETTERS_PATTERN: "must be two letters",
    COMMAND_PATTERN: "must be one line of at most 200 plain ASCII characters",
    INPUT_PATTERN: "must be letters, digits, commas, points, - and _",
    NAME_PATTERN: "a name has at most 32 letters, digits, - and _",
    FRAMING_PATTERN: 'must be data bits, parity and stop bits, such as "8N1" or "7E1"',
}
_TYPES = {
    "model_type": "must be a table of keys",
    "model_attributes_type": "must be a table of keys",
    "dict_type": "must be a table of keys",
    "path_type": "must be a path in quotes",
    "string_type": "must be text in quotes",
    "float_type": "must be a number, without quotes",
    "int_type": "must be a whole number, without quotes",
}


def example_text() -> str:
    return files("timesteer.config").joinpath("lab.toml").read_text(encoding="utf-8")


def load_config(path: Path) -> Config:
    if not path.exists():
        raise InputError(f"{path}: does not exist. Give --config, or write one: timesteer init.")
    lines = read_lines(path)
    try:
        document = tomllib.loads("\n".join(_with_plain_blanks(line) for line in lines) + "\n")
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_message(path, lines, str(error))) from error
    try:
        context = {"path": path.absolute(), "folder": path.absolute().parent}
        config = Config.model_validate(document, context=context)
    except ValidationError as error:
        raise InputError(describe(path, map(_explain, error.errors()))) from error
    if message := describe(path, contradictions(config)):
        raise InputError(message)
    return config


def describe(path: Path, mistakes: Iterable[tuple[str, str]]) -> str:
    return "\n".join(f"{path}: {key}: {sentence}" for key, sentence in mistakes)


def _with_plain_blanks(line: str) -> str:
    """Text pasted from a web page has no-break spaces. Those in quotes are the user's own."""
    parts = re.split(r"""("(?:\\.|[^"\\])*"|'[^']*')""", line)
    parts[::2] = [part.replace("\u00a0", " ") for part in parts[::2]]
    return "".join(parts)


def _syntax_message(path: Path, lines: Sequence[str], message: str) -> str:
    place = re.search(r" \(at line (\d+), column \d+\)", message)
    if not place:
        return f"{path}: not valid TOML: {message}."
    line = lines[int(place[1]) - 1].strip()
    hint = ""
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        hint = ' Use straight quotes: ".'
    elif re.search(r"=\s*-?\d+,\d", line):
        hint = " Use a decimal point."
    elif re.search(r"=\s*[A-Za-z/]", line):
        hint = " Text needs quotes."
    return f"{path}:{place[1]}: not valid TOML: {message[: place.start()]}, in {line!r}.{hint}"


def _explain(error: ErrorDetails) -> tuple[str, str]:
    key, known = _locate(error["loc"])
    kind, context = error["type"], error.get("ctx", {})
    if kind == "extra_forbidden":
        return key, f"unknown key. {suggestion(str(error['loc'][-1]), known)}"
    if kind == "missing":
        return key, "is missing."
    if kind == "union_tag_not_found":
        return f"{key}.kind", "is missing."
    if kind == "union_tag_invalid":
        return f"{key}.kind", f"must be one of {context['expected_tags']}, not {context['tag']!r}."
    rule = _PATTERNS.get(context.get("pattern", "")) or _TYPES.get(kind) or error["msg"]
    rule = rule.replace("Input should", "must").removeprefix("Value error, ")
    if key.endswith(("password", "webhook", "database.url")):
        return key, f"{rule}."
    found = re.sub(r"://[^/@]*@", "://…@", repr(error["input"]))  # a password stays out of logs
    return key, f"{rule}; found {found}."


def _locate(location: Sequence[int | str]) -> tuple[str, list[str]]:
    """The key as the file spells it, and the keys that are valid beside it."""
    key, known = "", []
    annotation: Any = Config
    for part in location:
        models = _models(annotation)
        if get_origin(annotation) in (dict, list):
            annotation = get_args(annotation)[-1]
        elif len(models) > 1:  # this part is the `kind` that chose between sections
            annotation = next(
                m for m in models if part in get_args(m.model_fields["kind"].annotation)
            )
            continue
        elif models:
            fields = models[0].model_fields
            known = [name for name in fields if name != "virtual_time"]
            annotation = fields[str(part)].annotation if part in fields else None
        if part != "[key]":
            key += f"[{part}]" if isinstance(part, int) else f".{part}"
    return key.removeprefix("."), known


def _models(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in get_args(annotation) for model in _models(argument)]
