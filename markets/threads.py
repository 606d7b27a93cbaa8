"""Threads across kernels that release the GIL.

Plain threads, not numba's own pool: they are safe to nest, and leave nothing behind that
a later process pool could trip over.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba

Item = TypeVar("Item")
Result = TypeVar("Result")

_LANES = 32  # runs computed side by side; fewer leave the vector units waiting
_BLOCK_VALUES = 2**24


def map_threads(
    work: Callable[[Item], Result], items: Sequence[Item], threads: int | None = None
) -> Iterator[Result]:
    """Results in order. The default is one thread a core, or `NUMBA_NUM_THREADS`."""
    threads = min(threads or numba.config.NUMBA_NUM_THREADS, len(items))  # type: ignore[attr-defined]
    if threads <= 1:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(work, items)


def blocks(replicates: range, steps: int) -> list[range]:
    """Split runs into groups that fill the vector lanes and still fit in memory."""
    size = max(1, min(_LANES, _BLOCK_VALUES // (steps + 1)))
    return [replicates[start : start + size] for start in range(0, len(replicates), size)]
