"""Side-by-side timing, and the Markdown tables that report it."""

import math
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple


class Timed(NamedTuple):
    seconds: float
    answer: Any


def race(*rivals: Callable[[], Any], rounds: int = 5, stint: float = 0.3) -> list[Timed]:
    """Each rival's best time. They take turns, so that a noisy spell slows all of them, and each
    repeats for at least `stint` seconds a turn."""
    best = [Timed(math.inf, None)] * len(rivals)
    for _ in range(rounds):
        for i, rival in enumerate(rivals):
            turn_ends = time.perf_counter() + stint
            while True:
                began = time.perf_counter()
                answer = rival()
                ended = time.perf_counter()
                best[i] = Timed(min(best[i].seconds, ended - began), answer)
                if ended > turn_ends:
                    break
    return best


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"


def print_heading(*columns: str) -> None:
    print(f"\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def require(holds: object, claim: str) -> None:
    if not holds:
        raise SystemExit(f"answers differ: expected that {claim}")


def memory_in_use(field: str) -> int:
    """In bytes, on Linux: VmRSS is the resident size, and VmHWM its peak."""
    return 1024 * int(
        Path("/proc/self/status").read_text(encoding="utf-8").split(f"{field}:")[1].split()[0]
    )


def run_parts(*parts: Callable[[], None]) -> None:
    """Run those that the command line names, or all."""
    by_name = {part.__name__: part for part in parts}
    if not set(sys.argv[1:]) <= set(by_name):
        sys.exit(sys.modules["__main__"].__doc__)
    for name in sys.argv[1:] or by_name:
        by_name[name]()
