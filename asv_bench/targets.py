"""Ratios beside their targets, and an exit status that says whether a required one was missed."""

import sys
from collections.abc import Callable

from timing import Timed, duration, print_heading, print_row, run_parts

missed: list[str] = []


def report(
    work: str,
    against: str,
    ratio: float,
    must: float | None = None,
    aim: float | None = None,
    times: tuple[Timed, Timed] | None = None,
    at_most: bool = False,
) -> float:
    def judged(target: float | None) -> str:
        if target is None:
            return ""
        met = ratio <= target if at_most else ratio >= target
        return f"{'≤ ' * at_most}{target:g}×{'' if met else ' missed'}"

    if "missed" in judged(must):
        missed.append(work)
    shown = [duration(timed.seconds) for timed in times] if times else ["", ""]
    print_row(work, against, *shown, f"{ratio:.3g}×", judged(must), judged(aim))
    return ratio


def speedup(work: str, against: str, ours: Timed, theirs: Timed, *targets: float) -> float:
    return report(work, against, theirs.seconds / ours.seconds, *targets, times=(ours, theirs))


def relative_time(work: str, against: str, ours: Timed, theirs: Timed, *targets: float) -> float:
    ratio = ours.seconds / theirs.seconds
    return report(f"{work}: time", against, ratio, *targets, times=(ours, theirs), at_most=True)


def judge_parts(*parts: Callable[[], None]) -> None:
    """Run those that the command line names, or all, and exit."""
    print_heading("Work", "Against", "cdwu", "Other", "Ratio", "Must", "Aim")
    run_parts(*parts)
    sys.exit(f"missed: {'; '.join(missed)}" if missed else 0)
