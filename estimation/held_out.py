"""Scores fitted models on returns that none of them has seen."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimation.moments.objectives import Coverage
from estimation.moments.targets import Targets


class Entry(NamedTuple):
    """`moments` has a row for each simulated run, and `densities` a log density for each return."""

    name: str
    moments: np.ndarray | None
    densities: np.ndarray | None


def scores(entries: Sequence[Entry], targets: Targets, benchmark: Entry) -> pd.DataFrame:
    """One row an entry. `gain` is its log-likelihood less the benchmark's."""
    rows = []
    for entry in entries:
        row: dict[str, str | float] = {"model": entry.name}
        if entry.moments is not None:
            shares = _hits(entry.moments, targets).mean(axis=1)
            row |= {"coverage": shares.mean(), "coverage_error": pd.Series(shares).sem()}
        if entry.densities is not None and benchmark.densities is not None:
            gains = entry.densities - benchmark.densities
            row |= {"loglikelihood": entry.densities.sum(), "gain": gains.sum()}
            row["gain_error"] = error_of_sum(gains)
        rows.append(row)
    names = ["model", "coverage", "coverage_error", "loglikelihood", "gain", "gain_error"]
    return pd.DataFrame(rows).reindex(columns=names)


def hit_rates(entries: Sequence[Entry], targets: Targets) -> pd.DataFrame:
    """By moment: the data's value and interval, and the share of each entry's runs inside."""
    rows = [(name, targets.values[name], *ends) for name, ends in targets.intervals.items()]
    rates = {x.name: _hits(x.moments, targets).mean(0) for x in entries if x.moments is not None}
    return pd.DataFrame(rows, columns=["moment", "data", "data_low", "data_high"]).assign(**rates)


def error_of_sum(terms: np.ndarray) -> float:
    """Newey and West's, with lags to the root of the count, since volatility clusters."""
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    return math.sqrt(S_hac_simple(terms - terms.mean(), math.isqrt(len(terms)))[0, 0])


def _hits(moments: np.ndarray, targets: Targets) -> np.ndarray:
    return Coverage("amms", np.array(list(targets.intervals.values()))).hits(moments)
