"""The `timesteer` command."""

import os
import sys
from typing import Annotated

import typer

from timesteer import __version__
from timesteer.cli import (
    analyse,
    daemon,
    ensemble,
    exclusions,
    operate,
    proposals,
    replay,
    simulate,
)
from timesteer.cli.output import tell
from timesteer.errors import InputError

app = typer.Typer(
    help="Keep a time laboratory's UTC(lab) close to UTC. To see it work: timesteer demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (daemon.demo, replay.replay, daemon.init, daemon.check, daemon.run):
    app.command()(command)
for action in (operate.status, operate.events, operate.hold, operate.resume, operate.step):
    app.command()(action)
app.add_typer(proposals.app, name="proposals")
app.add_typer(exclusions.app, name="exclusions")
for analysis in (analyse.stability, analyse.seasonal, analyse.tie, ensemble.ensemble):
    app.command()(analysis)
app.add_typer(simulate.app, name="simulate")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"timesteer {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    # The matrices are tiny. More threads would only spin, on a machine that has ports to read.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="timesteer")
    except InputError as error:
        tell(str(error))
        sys.exit(2)
