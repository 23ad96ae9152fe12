"""The public surface of the code at hand."""

import os
from contextlib import chdir, closing
from unittest.mock import patch

from tests.console.test_app import client_of
from tests.released.laboratories import left_by
from tests.released.surface import commands, configuration, library, outputs, web


def facts(folder):
    """`folder` is an empty one to work in."""
    found = {*commands.facts(), *library.facts()}
    with patch.dict(os.environ, TIMESTEER_CONFIG="lab.toml"):
        bench = left_by("0005", folder / "stored")
        bench.restart()
        with closing(bench.daemon), chdir(folder / "stored"):
            found.update(configuration.facts(type(bench.config)))
            found.update(outputs.of_records(), web.facts(client_of(bench)))
        with chdir(folder):
            found.update(outputs.of_files(), outputs.of_instruments())
    return found
