"""The progress line shows in a terminal, leaves nothing behind, and stays out of a pipe."""

import os
import re
import subprocess
import sys
from contextlib import suppress

import pytest
from plans import EXAMPLE

# The real command, held at its first figures until a tick has passed, however quick the solve is.
COMMAND = """
import sys, time
from evrp.cli import main
from evrp.run import progress

def figures(self, *news, report=progress.StatusLine.figures):
    report(self, *news)
    time.sleep(0.3)

progress._TICK_SECONDS, progress.StatusLine.figures = 0.01, figures
sys.exit(main(sys.argv[1:]))
"""


def start(folder, stream):
    arguments = ["solve", EXAMPLE / "instance", "--out", folder, "--method", "exact", "--periods", "1"]
    return subprocess.Popen([sys.executable, "-c", COMMAND, *arguments], stdout=stream, stderr=stream)


def on_screen(line):
    """What a terminal shows after each carriage return has gone back over the line."""
    shown = ""
    for part in line.split("\r"):
        shown = part + shown[len(part) :]
    return shown.rstrip()


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="no pseudo-terminals here")
def test_a_terminal_sees_progress_and_ends_as_a_pipe_does(tmp_path):
    screen, terminal = os.openpty()
    command, written = start(tmp_path, terminal), b""
    os.close(terminal)
    with os.fdopen(screen, "rb", 0) as stream, suppress(OSError):  # how Linux tells of the end
        while part := stream.read(4096):
            written += part
    assert command.wait() == 0
    assert re.search(rb"\rexact, \d+ s: cost [\d.]+, bound [\d.]+, gap [\d.]+% on these routes", written)

    piped, errors = start(tmp_path, subprocess.PIPE).communicate()
    assert errors == b"" and b"\r" not in piped
    lines = [on_screen(line) for line in written.decode().split("\n")]
    assert lines[:-2] == piped.decode().split("\n")[:-2]  # the last line gives the time
