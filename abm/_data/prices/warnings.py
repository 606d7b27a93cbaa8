"""Warnings about a dated series that can be read, but may mislead."""

import numpy as np
import pandas as pd

from abm._data.times.frequency import spacing

_SPLITS = np.array([1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50, 100, 1000])
_JUMP = 10  # mean absolute returns
_STALE_RUN, _STALE_SHARE = 5, 0.2


def series_warnings(log_prices: np.ndarray, index: pd.Index, where: str) -> list[str]:
    def label(position: int) -> str:
        return f"{index[position]:%Y-%m-%d}" if dated else f"row {index[position]}"

    dated, returns = isinstance(index, pd.DatetimeIndex), np.diff(log_prices)
    warnings, sizes = [], np.abs(returns)
    usual = np.sort(sizes)[: max(1, int(0.95 * len(sizes)))].mean()
    if len(sizes) > 5 and len(jumps := np.flatnonzero(sizes > max(0.35, _JUMP * usual))):
        misses = np.abs(sizes[jumps, None] - np.log(_SPLITS)).min(axis=1)
        first = jumps[misses.argmin()]
        # Reverse splits are two for one or more.
        split = misses.min() < max(0.05, 3 * usual) and not 0 < returns[first] < 0.6
        more = f" There are {len(jumps):,} such jumps." * (len(jumps) > 1)
        warnings.append(
            f"{where} is multiplied by {np.exp(returns[first]):.3g} at {label(first + 1)}, which "
            f"{'is likely' if split else 'may be'} an unadjusted split, or a wrong price.{more} "
            "Use adjusted prices."
        )
    if (days := spacing(index)) is not None:
        gaps = np.diff(index) / np.timedelta64(1, "D")
        if count := np.sum(gaps > max(10, 2.5 * days)):
            warnings.append(
                f"{where} has a gap of {gaps.max():,.0f} days before {label(gaps.argmax() + 1)}"
                + f", the longest of {count:,}" * bool(count > 1)
                + ". One return spans it."
            )
    edges = np.flatnonzero(np.diff(np.r_[False, returns == 0, False]))
    runs = edges[1::2] - edges[::2]
    if len(runs) and (runs.max() >= _STALE_RUN or runs.sum() > max(5, _STALE_SHARE * len(returns))):
        warnings.append(
            f"{where} may be stale: {np.mean(returns == 0):.1%} of its returns are zero, "
            f"{runs.max():,} of them in a row after {label(edges[::2][runs.argmax()])}. Drop days "
            "without trading."
        )
    return warnings
