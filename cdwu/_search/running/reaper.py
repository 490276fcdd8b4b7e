"""A small program that kills the workers, and what they started, once their parent is gone.

A thread in each worker could not: compiled code that holds the GIL would keep it from running.
Each line of input lists the workers' process ids. It imports nothing of cdwu's, to start fast.
"""

import os
import signal
import sys
from contextlib import suppress

import psutil

END = "end\n"


def kill_group(leader: int) -> None:
    """A worker's process group also holds the programs that have lost their own parent."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def _reap() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    pids: list[int] = []
    while (line := sys.stdin.readline()) not in ("", END):
        pids = [int(word) for word in line.split()]
    for pid in pids:
        with suppress(psutil.Error):
            worker = psutil.Process(pid)
            for process in [worker, *worker.children(recursive=True)]:
                with suppress(psutil.Error):
                    process.kill()
        kill_group(pid)


if __name__ == "__main__":
    _reap()
