import ast
from pathlib import Path

import pytest

import timesteer

PACKAGE = Path(timesteer.__file__).parent
PURE_LIBRARIES = (
    "bisect collections dataclasses enum functools itertools math numpy scipy statistics typing"
)


def imports(package):
    for path in (PACKAGE / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module


@pytest.mark.parametrize("package", ["metrology", "steering"])
def test_the_core_can_do_no_io_and_cannot_read_the_time(package):
    own = ("timesteer.units", "timesteer.metrology", f"timesteer.{package}")
    others = {name.split(".")[0] for name in imports(package) if not name.startswith(own)}
    assert others <= set(PURE_LIBRARIES.split())
    source = "".join(path.read_text() for path in (PACKAGE / package).rglob("*.py"))
    assert not any(call in source for call in ("open(", "print(", "np.load", "np.save"))


def test_emulators_share_nothing_with_drivers_or_formats():
    shared = {name for name in imports("simulation/emulators") if name.startswith("timesteer")}
    assert shared == {"timesteer.simulation.emulators.device"}


def test_the_daemon_knows_nothing_of_the_simulation():
    assert not [name for name in imports("daemon") if name.startswith("timesteer.simulation")]
