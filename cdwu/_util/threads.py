"""A container's CPU quota, which OpenMP does not see. The core weighs it with the other limits."""

import math
from pathlib import Path
from typing import NamedTuple

from .._core import kernels

# The files that hold a control group's quota and period, under cgroup v2 and v1.
_QUOTA_FILES = (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])
# Fields of a line in /proc/self/mountinfo, as proc(5) describes it.
_ROOT_FIELD = 3
_MOUNT_POINT_FIELD = 4


class _Mount(NamedTuple):
    """Where control groups are mounted, and which group is on top there."""

    mount_point: str
    top_group: str


_USUAL_MOUNTS = (_Mount("/sys/fs/cgroup", "/"), _Mount("/sys/fs/cgroup/cpu", "/"))


def apply_cpu_quota() -> None:
    """Tell the core this process's quota, if it has one."""
    quota = cpu_quota()
    if quota is not None:
        kernels.set_cpu_quota(quota)


def cpu_quota(root: Path = Path("/")) -> int | None:
    """Return how many whole CPUs this process may use, or None if it has no quota.

    It is rounded down: a thread that spends the last fraction stalls all the others.
    """
    quota = min(_quota_in(folder) for folder in _group_folders(root))
    if quota == math.inf:
        return None
    return max(1, math.floor(quota))


def _quota_in(folder: Path) -> float:
    """Return the CPUs that one control group allows, which is infinite if it sets no limit."""
    for names in _QUOTA_FILES:
        try:
            text = b" ".join((folder / name).read_bytes() for name in names)
            quota, period = map(int, text.split())
        except (OSError, ValueError):
            continue
        if quota > 0 and period > 0:
            return quota / period
    return math.inf


def _group_folders(root: Path) -> set[Path]:
    """Return the folders that may hold this process's CPU control groups and their ancestors."""
    groups = _own_groups(root)
    folders = set()
    for mount in _mounts(root):
        mount_point = root / mount.mount_point.lstrip("/")
        for group in groups:
            below_top = Path(group.removeprefix(mount.top_group).lstrip("/"))
            for level in (below_top, *below_top.parents):
                folders.add(mount_point / level)
    return folders


def _own_groups(root: Path) -> list[str]:
    """Return the paths of this process's CPU control groups, after that of the top one."""
    groups = ["/"]
    # Each line is "id:controllers:path", with no controllers under cgroup v2.
    for line in _lines(root / "proc/self/cgroup"):
        _, _, after_id = line.partition(":")
        controllers, _, path = after_id.partition(":")
        if not controllers or "cpu" in controllers.split(","):
            groups.append(path)
    return groups


def _mounts(root: Path) -> list[_Mount]:
    """Return the mounts of CPU control groups, under cgroup v1 or v2."""
    mounts = list(_USUAL_MOUNTS)
    for line in _lines(root / "proc/self/mountinfo"):
        fields = line.split()
        is_v1_cpu = " - cgroup " in line and "cpu" in fields[-1].split(",")
        if is_v1_cpu or " - cgroup2 " in line:
            mounts.append(_Mount(fields[_MOUNT_POINT_FIELD], top_group=fields[_ROOT_FIELD]))
    return mounts


def _lines(path: Path) -> list[str]:
    """Return a file's lines, or none if it cannot be read."""
    try:
        return path.read_text("utf-8", "surrogateescape").splitlines()
    except OSError:
        return []
