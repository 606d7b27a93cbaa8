"""Refuses, before anything is allocated, work that cannot fit in this machine."""

import contextlib
import functools
import math
import os
from pathlib import Path

from markets.errors import ParameterError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@functools.cache
def capacity() -> float:
    """The bytes that this process may have; infinite where the system does not say."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ImportError, OSError, ValueError):
        import resource

        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0)


def require(size: float, work: str, remedy: str) -> None:
    if size > capacity():
        raise ParameterError(
            f"{work} would need about {size / 1e9:,.1f} GB of memory, and there is "
            f"{capacity() / 1e9:,.1f} GB. {remedy}"
        )
