"""The command line in this process. It stands here so that it can be copied to a release."""

import io
import sys
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from typing import NamedTuple
from unittest.mock import patch

import typer.main

from timesteer.cli.main import main

# Building the parser takes longer than most commands do.
parser_of = cache(typer.main.get_command)


class Result(NamedTuple):
    status: int
    out: str
    err: str


def status_of(*arguments):
    """The caller sees to what it reads and prints."""
    with (
        patch("typer.main.get_command", parser_of),
        patch.object(sys, "argv", ["timesteer", *map(str, arguments)]),
    ):
        try:
            main()
        except SystemExit as stopped:
            return stopped.code
    raise AssertionError("the command gave no exit status")


def run(*arguments, typed=""):
    with (
        patch.object(sys, "stdin", io.StringIO(typed)),
        redirect_stdout(io.StringIO()) as out,
        redirect_stderr(io.StringIO()) as err,
    ):
        return Result(status_of(*arguments), out.getvalue(), err.getvalue())
