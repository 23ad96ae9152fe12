"""The commands, with their arguments and options."""

from tests.released.running import parser_of
from tests.released.surface.snapshot import takes
from timesteer.cli.main import app


def facts():
    return _of_command("command timesteer", parser_of(app))


def _of_command(subject, command):
    yield subject
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        if each in arguments:
            names = [f"argument {arguments.index(each) + 1}"]
        else:
            names = [*each.opts, *each.secondary_opts]
        for name in names:
            yield takes(subject, name, required=each.required)
            yield from (f"{subject}: {name} {trait}" for trait in _traits(each))
    for name, inner in getattr(command, "commands", {}).items():
        yield from _of_command(f"{subject} {name}", inner)


def _traits(parameter):
    if parameter.param_type_name == "option":
        yield "is a flag" if parameter.is_flag else "has a value"
    if parameter.multiple or parameter.nargs == -1:
        yield "may be repeated"
    if parameter.envvar:
        yield f"defaults to ${parameter.envvar}"
    yield from (f"may be {choice}" for choice in parameter.type_descriptor.choices or ())
