"""Summaries of Markov chains, with ArviZ's checks of whether they can be trusted."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from markets.errors import option_name

# The limits that Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021) recommend.
_MOST_R_HAT, _LEAST_ESS = 1.01, 400


def summarise(draws: np.ndarray, names: Sequence[str]) -> pd.DataFrame:
    """One row for each parameter of `draws[chain, sweep, parameter]`."""
    low, high = np.quantile(draws, [0.025, 0.975], axis=(0, 1))
    with np.errstate(all="ignore"):  # a chain that never moved has no variance
        checks = {
            "r_hat": array_stats.rhat(draws, 0, 1),
            "ess_bulk": array_stats.ess(draws, 0, 1),
            "ess_tail": array_stats.ess(draws, 0, 1, method="tail", prob=(0.05, 0.95)),
        }
    moments = {"mean": draws.mean(axis=(0, 1)), "sd": draws.std(axis=(0, 1), ddof=1)}
    return pd.DataFrame({"parameter": names, **moments, "low": low, "high": high, **checks})


def poorly_mixed(summary: pd.DataFrame) -> str | None:
    """A warning, unless every parameter passes."""
    sizes = np.minimum(summary.ess_bulk, summary.ess_tail)
    poor = ~((summary.r_hat <= _MOST_R_HAT) & (sizes >= _LEAST_ESS))
    if not poor.any():
        return None
    return (
        f"THE CHAINS HAVE NOT CONVERGED for {', '.join(summary.parameter[poor])}: R-hat reaches "
        f"{summary.r_hat.max():.3f} (it should be {_MOST_R_HAT} or less) and the effective sample "
        f"size falls to {sizes.min():,.0f} (it should be {_LEAST_ESS} or more). Do not quote the "
        f"intervals as the posterior's. Raise {option_name('sweeps')}, and compare seeds."
    )
