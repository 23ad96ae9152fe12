"""`make surface`: add to the snapshot what has become public. It removes nothing.

For the surface of another commit, copy `tests/released` into a checkout of it, and run there:

    PYTHONPATH=service python -m tests.released.surface
"""

import sys
import tempfile
from pathlib import Path

from tests.released.surface import present, snapshot

with tempfile.TemporaryDirectory() as folder:
    old, new = snapshot.released(), present.facts(Path(folder))
if broken := snapshot.breaks(old, new):
    sys.exit("\n".join([*broken, "Nothing is added while these break released programs."]))
snapshot.FILE.write_text("".join(f"{line}\n" for line in sorted(old | new)), encoding="utf-8")
print(*sorted(new - old), f"Lines added: {len(new - old)}", sep="\n")

for line in sorted(line for line in new if line.endswith(": --format may be json")):
    command = line.removeprefix("command timesteer ").partition(":")[0]
    if not any(each.startswith(f"output {command} ") for each in new):
        print(f"Its output is not covered, until outputs.py runs it: {command}", file=sys.stderr)
