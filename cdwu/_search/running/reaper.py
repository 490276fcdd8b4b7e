"""A small program that kills the workers, and what they started, once their parent is gone.

A thread in each worker could not: compiled code that holds the GIL would keep it from running.
Each line of input lists the workers' process ids, and replaces the line before. The input ends
with `END`, or when the parent dies. The program imports nothing of cdwu's, to start fast.
"""

import os
import signal
import sys
from contextlib import suppress

END = "end\n"


def kill_group(leader: int) -> None:
    """Kill a worker's process group, which also holds programs that have lost their own parent."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def kill_with_descendants(pid: int) -> None:
    """Kill a process, any group that it leads, and its descendants in other groups."""
    # Only now, as a plain run has no use for it.
    import psutil

    with suppress(psutil.Error):
        worker = psutil.Process(pid)
        for process in [worker, *worker.children(recursive=True)]:
            with suppress(psutil.Error):
                process.kill()
    kill_group(pid)


def _last_pids() -> list[int]:
    """Wait for the input to end, and return the process ids on its last line."""
    pids: list[int] = []
    for line in sys.stdin:
        if line == END:
            break
        pids = [int(word) for word in line.split()]
    return pids


def _reap() -> None:
    # Ctrl-C is for the parent to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for pid in _last_pids():
        kill_with_descendants(pid)


if __name__ == "__main__":
    _reap()
