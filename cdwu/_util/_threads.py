"""A container's CPU quota, which OpenMP does not see. The core weighs it with the other limits."""

import math
from collections.abc import Iterator
from pathlib import Path

from .._core import kernels


def _quota_in(folder: Path) -> float:
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        try:
            quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
        except (OSError, ValueError):
            continue
        if quota > 0 and period > 0:
            return quota / period
    return math.inf


def _control_groups(root: Path) -> Iterator[Path]:
    """This process's CPU control groups and their ancestors, under cgroup v1 or v2."""
    mount = root / "sys/fs/cgroup"
    yield from (mount, mount / "cpu")
    try:
        lines = (root / "proc/self/cgroup").read_text(errors="replace").splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or "cpu" in controllers.split(","):
            group = Path(path.lstrip("/"))
            yield from (mount / controllers / level for level in (group, *group.parents))


def cpu_quota(root: Path = Path("/")) -> int | None:
    """Whole CPUs, rounded down: a thread that spends the last fraction stalls all the others."""
    quota = min(_quota_in(folder) for folder in _control_groups(root))
    return None if quota == math.inf else max(1, math.floor(quota))


def apply_cpu_quota() -> None:
    if (quota := cpu_quota()) is not None:
        kernels.set_cpu_quota(quota)
