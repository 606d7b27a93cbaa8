"""Autocorrelations of returns and of their sizes (Figures 6, 7 and 9)."""

import math

import numpy as np
import pandas as pd

from estimation.moments.definitions import autocorrelations
from estimation.stylised.densities import over

MOST_LAGS = 250
HORIZONS = (4, 16)


def memory(returns: np.ndarray) -> pd.DataFrame:
    """A longer horizon's column starts where its returns no longer overlap."""
    lags = np.arange(1, min(MOST_LAGS, len(returns) // 4) + 1)
    columns = {"lag": lags, "returns": autocorrelations(returns, len(lags))}
    columns["sizes"] = autocorrelations(np.abs(returns), len(lags))
    for horizon in HORIZONS:
        own = autocorrelations(np.abs(over(returns, horizon)), len(lags))
        columns[f"sizes_over_{horizon}"] = np.where(lags >= horizon, own, np.nan)
    return pd.DataFrame(columns)


def first_correlation(returns: np.ndarray) -> tuple[float, float]:
    """At lag 1, with a two-sided p-value that, unlike shuffles, allows for clustering."""
    centred = returns - returns.mean()
    products = centred[1:] * centred[:-1]
    size = abs(products.sum()) / np.sqrt(products @ products)
    return float(products.sum() / (centred @ centred)), math.erfc(size / math.sqrt(2))


def clustering(returns: np.ndarray, lags: int = 20) -> float:
    """The mean autocorrelation of sizes over the first lags."""
    return float(autocorrelations(np.abs(returns), lags).mean())
