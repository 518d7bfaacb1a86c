"""Run the command with a terminal as its standard output."""

import os
import pty
import subprocess
import sys
import termios
from contextlib import suppress


def on_terminal(cwd, *args, columns=80, env=None):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, columns))
    unset = ("COLUMNS", "NO_COLOR", "FASTSIM_INDEX")
    variables = {name: value for name, value in os.environ.items() if name not in unset}
    with subprocess.Popen(
        [sys.executable, "-m", "fastsim_cli", *args],
        cwd=cwd,
        env={**variables, "TERM": "xterm", **(env or {})},
        stdout=theirs,
        stderr=subprocess.DEVNULL,
    ) as process:
        os.close(theirs)
        printed = b""
        # Linux reports the other end's closing as an error.
        with open(ours, "rb", buffering=0) as screen, suppress(OSError):
            while piece := screen.read(1 << 16):
                printed += piece
    assert process.returncode == 0
    return printed.decode().replace("\r\n", "\n")
