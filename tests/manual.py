"""Reading the manual's examples, and typing them at a laboratory whose time is virtual."""

import io
import re
import shlex
import shutil
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.released.running import status_of
from timesteer.instruments import transports

_TURN_NS = 10 * 10**9  # of the counters, and of the job that applies
_EXAMPLES = re.compile(r"^```console\n(.*?)^```$", re.DOTALL | re.MULTILINE)


class Example(NamedTuple):
    prose: str  # all that stands between the command before and this one
    command: str
    shown: str

    def fits(self, output):
        """`...` stands for anything, and a long line may be broken at a blank."""
        parts = (re.escape(part.strip()) for part in self.shown.split("..."))
        pattern = ".*?".join(parts).replace("\\\n", "[ \n]")
        return bool(re.fullmatch(pattern, output.strip(), re.DOTALL))


def examples(page):
    pieces = _EXAMPLES.split(page)
    for prose, block in zip(pieces[::2], pieces[1::2], strict=False):
        before, *typed = re.split(r"^\$ ", block, flags=re.MULTILINE)
        assert not before, f"output without a command: {before}"
        for number, text in enumerate(typed):
            command, _, shown = text.partition("\n")
            yield Example("" if number else " ".join(prose.split()), command, shown)


def without_examples(page):
    return _EXAMPLES.sub("", page)


class Terminal:
    """It works in the current folder. While a command waits, the laboratory's time passes."""

    def __init__(self, bench):
        self.bench, self.daemon_runs = bench, False
        bench.daemon.close()

    def start_daemon(self, changes=None):
        self.bench.configure(changes or {})
        self.bench.restart()
        self.daemon_runs = True
        self.bench.run_jobs()
        self.wait(60)

    def stop_daemon(self):
        self.bench.daemon.stop()
        self.bench.daemon.close()
        self.daemon_runs = False

    def wait(self, seconds):
        now, daemon = self.bench.time, self.bench.daemon
        end_ns = now.time_ns + max(1, round(seconds * 1e9))
        while self.daemon_runs and (turn_ns := (now.time_ns // _TURN_NS + 1) * _TURN_NS) <= end_ns:
            now.time_ns = turn_ns
            self.bench.live(1)
            daemon.refresh()
        now.time_ns = max(end_ns, now.time_ns)

    def type(self, command, statuses=(0,)):
        """What a terminal would show, without the blanks at the ends of lines."""
        command, _, target = command.partition(" > ")
        program, *arguments = shlex.split(command)
        assert Path(program).name == "timesteer", f"this test cannot run: {command}"
        if arguments == ["run"]:
            return self._first_line_of_the_log()
        screen = io.StringIO()
        out = io.StringIO() if target else screen
        with (
            pytest.MonkeyPatch.context() as patch,
            redirect_stdout(out),
            redirect_stderr(screen),
        ):
            patch.setattr(sys, "stdin", io.StringIO("a password for the example\n"))
            patch.setenv("SUDO_USER", "duty")
            for name in ("TIMESTEER_CONFIG", "FORCE_COLOR"):
                patch.delenv(name, raising=False)
            patch.setattr(transports, "open_port", self._open_port)
            patch.setattr(time, "time_ns", self.bench.time.now_ns)
            patch.setattr(time, "monotonic_ns", self.bench.time.monotonic_ns)
            patch.setattr(time, "monotonic", lambda: self.bench.time.monotonic_ns() / 1e9)
            patch.setattr(time, "sleep", lambda seconds: self.wait(max(seconds, 0.001)))
            status = status_of(*arguments)
        assert (status or 0) in statuses, f"{command}\n{screen.getvalue()}"
        if target:
            Path(target).write_text(out.getvalue())
        self.wait(20)
        return re.sub(r" +$", "", screen.getvalue(), flags=re.MULTILINE)

    def _open_port(self, port):
        """As with a real 1 PPS, it takes a second to get an answer."""
        transport = self.bench._connect(port)
        write = transport.write
        transport.write = lambda data: (self.wait(1), write(data))
        return transport

    def _first_line_of_the_log(self):
        """The real process, in real time and on a free port. So it gets a copy of the folder."""
        folder = shutil.copytree(Path.cwd(), Path.cwd().with_name("copy"))
        with (folder / "lab.toml").open("a") as config:
            config.write("\n[http]\nport = 0\n")
        command = [sys.executable, "-m", "timesteer", "run", "--config", folder / "lab.toml"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as daemon:
            line = daemon.stderr.readline()
            daemon.kill()
        self.start_daemon()
        return line
