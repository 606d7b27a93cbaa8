"""The regressions of Tables 1 and 2: next month's return on trend and underpricing."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from estimation.chiarella.bands import beliefs
from estimation.chiarella.series import Series
from estimation.chiarella.surrogates import surrogates
from markets.streams import Streams

TERMS = ("const", "m", "m2", "m3", "d", "d3")
FIT = "adjusted_r2"
# Positions in TERMS, in the order of the paper's rows.
REGRESSIONS = ((0, 1), (0, 1, 2, 3), (0, 4), (0, 4, 5), (0, 1, 4), (*range(5),), (*range(6),))
VALUES = ("filtered", "smoothed", "true")
RUNS = 100


def design(asset: Series, log_value: np.ndarray) -> np.ndarray:
    """The columns of TERMS, then the return. Each of m, d = v - p and r is standardised."""
    m, d, r = (
        _standard(column[asset.observed])
        for column in (asset.trend, log_value - asset.log_price, asset.returns)
    )
    return np.column_stack([np.ones(len(m)), m, m * m, m * m * m, d, d * d * d, r])


def regressions(thetas: np.ndarray, assets: Sequence[Series], streams: Streams) -> pd.DataFrame:
    """Pooled over assets; beside each number, its mean and 95% range over runs of the model."""
    from statsmodels.regression.linear_model import OLS

    data, simulated, rows = [], np.zeros((len(VALUES), RUNS, len(TERMS) + 1, len(TERMS) + 1)), []
    for number, (theta, asset) in enumerate(zip(thetas, assets, strict=True)):
        data.append([design(asset, belief.mean) for belief in beliefs(theta, asset)])
        runs = surrogates(theta, asset, streams.key(f"effects {number}"), RUNS)
        for replicate, run in enumerate(runs):
            if run is not None:
                estimates = [belief.mean for belief in beliefs(theta, run.series)]
                for kind, log_value in enumerate([*estimates, run.log_value]):
                    columns = design(run.series, log_value)
                    simulated[kind, replicate] += columns.T @ columns

    for kind, value in enumerate(VALUES):
        for row, used in enumerate(map(list, REGRESSIONS), 1):
            found = p_values = np.full(len(used) + 1, np.nan)
            if value != "true":
                columns = np.vstack([own[kind] for own in data])
                if np.linalg.matrix_rank(columns[:, used]) == len(used):
                    result = OLS(columns[:, -1], columns[:, used]).fit(cov_type="HC1")
                    found = np.append(result.params, result.rsquared_adj)
                    p_values = np.append(result.pvalues, np.nan)
            terms, spread = [*(TERMS[k] for k in used), FIT], _spread(simulated[kind], used)
            rows += [(value, row, *x) for x in zip(terms, found, p_values, *spread, strict=True)]
    names = "value regression term data p_value simulated simulated_low simulated_high"
    return pd.DataFrame(rows, columns=names.split())


def _spread(products: np.ndarray, used: list[int]) -> np.ndarray:
    """Least squares for every run at once, from its cross products."""
    products = products[(products[:, 0, 0] > 0) & np.isfinite(products).all(axis=(1, 2))]
    if not len(products):
        return np.full((3, len(used) + 1), np.nan)
    count, targets = products[:, 0, 0], products[:, used, -1]
    slopes = np.einsum("rij,rj->ri", np.linalg.pinv(products[:, used][:, :, used]), targets)
    unexplained = 1 - (slopes * targets).sum(axis=1) / count
    found = np.column_stack([slopes, 1 - unexplained * (count - 1) / (count - len(used))])
    return np.vstack([found.mean(axis=0), np.quantile(found, [0.025, 0.975], axis=0)])


def _standard(column: np.ndarray) -> np.ndarray:
    return (column - column.mean()) / (column.std() or 1.0)
