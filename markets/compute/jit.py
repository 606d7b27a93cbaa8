"""How every numba function of the project is compiled."""

from collections.abc import Callable
from typing import Any

import numba


def _compile(function: Callable[..., object], fastmath: bool | set[str], **options: Any) -> Any:
    # Kernels release the GIL, so plain threads run them. NumPy's error model drops the
    # check for division by zero, which would keep LLVM from vectorising.
    options |= {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no writable cache folder
        return numba.njit(**options)(function)


def kernel(function: Callable[..., object]) -> Any:
    """Compile with strict arithmetic, so that every vector lane rounds alike."""
    return _compile(function, fastmath=False)


def inline(function: Callable[..., object]) -> Any:
    """Compile a small helper into its callers, so that their loops still vectorise."""
    return _compile(function, fastmath=False, forceinline=True)


def reduction(function: Callable[..., object]) -> Any:
    """Compile a sum that may be reordered. Equal input still gives equal output."""
    return _compile(function, fastmath={"reassoc", "contract"})
