"""Run a command in a folder, with no shell, and leave none of its processes if it overruns."""

import os
import signal
import subprocess
from collections.abc import Sequence
from pathlib import Path

from ..._search import kill_with_descendants

# In each evaluation's folder: all that the program has printed, errors included.
OUTPUT_FILE = "cdwu-output.txt"
# So many of the last characters of that go into the error of an evaluation that has failed.
_QUOTED = 400


def run(command: Sequence[str], folder: Path, timeout: float | None) -> int | None:
    """Return the command's exit code, or None if it has overrun."""
    with open(folder / OUTPUT_FILE, "wb") as output:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=os.environ | {"PWD": str(folder)},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            # In a group of its own, even a child that has lost its parent can be found. But it
            # then misses what ends our own group, so that is only for a time limit.
            start_new_session=timeout is not None,
        )
    try:
        return process.wait(timeout)
    except subprocess.TimeoutExpired:
        return None
    finally:
        if process.returncode is None:
            kill_with_descendants(process.pid)
            process.wait()


def describe_exit(code: int) -> str:
    """Return the words for an exit code other than 0."""
    if code < 0:
        return f"was killed by signal {-code} ({signal.strsignal(-code)})"
    return f"ended with the exit code {code}"


def end_of_output(folder: Path) -> str:
    """Return a sentence that quotes the last that the program has printed."""
    try:
        with open(folder / OUTPUT_FILE, "rb") as output:
            size = output.seek(0, os.SEEK_END)
            output.seek(max(size - 8 * _QUOTED, 0))
            lines = output.read().decode(errors="replace").splitlines()
    except OSError:
        lines = []
    text = " | ".join(" ".join(line.split()) for line in lines if line.strip())
    return f"Its output ends: {text[-_QUOTED:]}" if text else "It printed nothing."
