"""A container's CPU quota, which OpenMP does not see. The core weighs it with the other limits."""

import itertools
import math
from pathlib import Path

from .._core import kernels


def _quota_in(folder: Path) -> float:
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        try:
            quota, period = map(int, b" ".join((folder / n).read_bytes() for n in names).split())
        except (OSError, ValueError):
            continue
        if quota > 0 and period > 0:
            return quota / period
    return math.inf


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text("utf-8", "surrogateescape").splitlines()
    except OSError:
        return []


def _mounts(root: Path) -> list[tuple[str, str]]:
    """Where CPU control groups are mounted, under cgroup v1 or v2, and which group is on top."""
    mounts = [("/sys/fs/cgroup", "/"), ("/sys/fs/cgroup/cpu", "/")]
    for line in _lines(root / "proc/self/mountinfo"):
        if " - cgroup2 " in line or (" - cgroup " in line and "cpu" in line.split()[-1].split(",")):
            top, place = line.split()[3:5]
            mounts.append((place, top))
    return mounts


def _control_groups(root: Path) -> set[Path]:
    """This process's CPU control groups and their ancestors."""
    groups = ["/"]
    for line in _lines(root / "proc/self/cgroup"):
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or "cpu" in controllers.split(","):
            groups.append(path)
    folders = set()
    for (place, top), path in itertools.product(_mounts(root), groups):
        group = Path(path.removeprefix(top).lstrip("/"))
        folders |= {root / place.lstrip("/") / level for level in (group, *group.parents)}
    return folders


def cpu_quota(root: Path = Path("/")) -> int | None:
    """Whole CPUs, rounded down: a thread that spends the last fraction stalls all the others."""
    quota = min(_quota_in(folder) for folder in _control_groups(root))
    return None if quota == math.inf else max(1, math.floor(quota))


def apply_cpu_quota() -> None:
    if (quota := cpu_quota()) is not None:
        kernels.set_cpu_quota(quota)
