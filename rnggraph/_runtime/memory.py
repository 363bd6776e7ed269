"""How much more memory this process can have."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import psutil

from rnggraph.errors import InputError

OVERRIDE = "RNGGRAPH_FREE_GIB"


class FreeMemory(NamedTuple):
    """The memory that one limit leaves free.

    Attributes:
        free: The number of bytes.
        limit: Which limit it is, as words for an error message.
        counts_addresses: Whether a page counts once it is mapped, and not only once it is used.
    """

    free: float
    limit: str
    counts_addresses: bool = False


class _Layout(NamedTuple):
    """Where a version of control groups is mounted, its files, and the prefix of its statistics."""

    mount: str
    limit: str
    usage: str
    prefix: str


# By the controller that /proc/self/cgroup names: none in version 2.
_LAYOUTS = {
    "": _Layout("sys/fs/cgroup", "memory.max", "memory.current", ""),
    "memory": _Layout(
        "sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"
    ),
}


def free_memory() -> list[FreeMemory]:
    """What each limit on this process leaves free, the smallest first. Swap does not count."""
    if stated := os.environ.get(OVERRIDE):
        return [FreeMemory(_gibibytes(stated) * 2**30, f"by {OVERRIDE}")]
    found = [
        FreeMemory(free, "under the container's limit")
        for free in control_group_free_memory(Path("/"))
    ]
    with suppress(OSError, psutil.Error):  # A sandbox may hide /proc.
        found.append(FreeMemory(psutil.virtual_memory().available, "on this machine"))
        if sys.platform == "linux":
            process = psutil.Process()
            cap = process.rlimit(psutil.RLIMIT_AS)[0]
            if cap != psutil.RLIM_INFINITY:
                free = max(0, cap - process.memory_info().vms)
                found.append(
                    FreeMemory(free, "under the process's limit (ulimit -v)", counts_addresses=True)
                )
    return sorted(found)


def control_group_free_memory(root: Path) -> Iterator[int]:
    """The bytes left in the process's control group, and in each above it, that has a limit."""
    try:
        memberships = os.fsdecode((root / "proc/self/cgroup").read_bytes()).splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, path = membership.split(":", 2)
        for controller in _LAYOUTS.keys() & controllers.split(","):
            layout, own = _LAYOUTS[controller], PurePosixPath(path.lstrip("/"))
            # A container may be told its path on the host, and yet see its own group as the top.
            for group in (own, *own.parents):
                with suppress(OSError, ValueError):  # Not there, or the limit is "max".
                    yield _left_in(root / layout.mount / group, layout)


def _left_in(group: Path, layout: _Layout) -> int:
    """The usage includes cached files, but those count as free, as the kernel can drop them."""
    limit, usage = (int((group / name).read_text()) for name in (layout.limit, layout.usage))
    statistics = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
    cached = (statistics.get(f"{layout.prefix}{kind}_file", 0) for kind in ("active", "inactive"))
    return max(0, limit - usage + sum(map(int, cached)))


def _gibibytes(stated: str) -> float:
    with suppress(ValueError):
        if float(stated) > 0:
            return float(stated)
    raise InputError(f"{OVERRIDE} is {stated!r}; set it to a number of GiB, or inf for no limit")
