"""The command line in this process, for scripts and for fixtures that outlive a test."""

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


def run(*arguments, typed=""):
    with (
        patch("typer.main.get_command", parser_of),
        patch.multiple(sys, argv=["timesteer", *map(str, arguments)], stdin=io.StringIO(typed)),
        redirect_stdout(io.StringIO()) as out,
        redirect_stderr(io.StringIO()) as err,
    ):
        try:
            main()
        except SystemExit as stopped:
            return Result(stopped.code, out.getvalue(), err.getvalue())
    raise AssertionError("the command gave no exit status")
