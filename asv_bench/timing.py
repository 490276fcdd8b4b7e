"""Side-by-side timing, the Markdown tables that report it, and the scripts' command line."""

import argparse
import math
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import cdwu

clock = time.perf_counter


class Timed(NamedTuple):
    seconds: float
    answer: Any


def race(*calls: Callable[[], Any], rounds: int = 5, stint: float = 0.3) -> list[Timed]:
    """Each call's best time. They take turns, so that a noisy spell slows all of them, and each
    repeats for at least `stint` seconds a turn."""
    best = [Timed(math.inf, None)] * len(calls)
    for _ in range(rounds):
        for i, call in enumerate(calls):
            turn_ends = clock() + stint
            while True:
                began = clock()
                answer = call()
                ended = clock()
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


def choose_instructions(avx2: bool) -> None:
    """The CPU's widest, or AVX2, for cdwu, OpenBLAS and NumPy alike. The last two read their
    settings as they load, so this may start the script again."""
    narrow = {
        "OPENBLAS_CORETYPE": "Haswell",
        "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
    }
    overrides = {*narrow, "OPENBLAS_L2_SIZE"}
    wanted = {name: value for name, value in os.environ.items() if name not in overrides}
    if avx2:
        wanted |= narrow
        cdwu._kernels.tune({"variant": "avx2"})
    if wanted != dict(os.environ):
        os.execve(sys.executable, sys.orig_argv, wanted)


def command_line() -> argparse.ArgumentParser:
    """A script may add options to this, for `run_parts`."""
    parser = argparse.ArgumentParser(
        description=sys.modules["__main__"].__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help="the parts to run; by default, all")
    parser.add_argument("--avx2", action="store_true", help="leave AVX-512 unused")
    parser.add_argument(
        "--cpu-time", action="store_true", help="for one thread on a busy machine; not wall time"
    )
    return parser


def run_parts(*parts: Callable[[], None], parser: argparse.ArgumentParser | None = None) -> None:
    """Run those that the command line names, or all."""
    global clock
    parser, by_name = parser or command_line(), {part.__name__: part for part in parts}
    options = parser.parse_args()
    if not set(options.parts) <= set(by_name):
        parser.error(f"the parts are {', '.join(by_name)}")
    if options.cpu_time:
        clock = time.process_time
    choose_instructions(options.avx2)
    for name in options.parts or by_name:
        by_name[name]()
