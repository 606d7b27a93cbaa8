"""Monthly prices and parameters as the filters take them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from markets.compute.jit import kernel

# A vector `theta` holds these. An asset class shares the first five.
NAMES = (
    *("value_weight", "cubic_weight", "value_exponent", "trend_weight", "value_vol"),
    *("noise_vol", "value_drift", "initial_value", "initial_value_sd"),
)
KAPPA, CUBIC, EXPONENT, BETA, VALUE_VOL, NOISE_VOL, DRIFT, START, START_SD = range(len(NAMES))
SHARED = NOISE_VOL


@dataclass(frozen=True, eq=False)
class Series:
    """One asset's log prices, a month apart, with NaN where a month is unknown."""

    log_price: np.ndarray
    first_month: int = 0  # its place on a calendar that all assets of a panel share
    decay: float = 1 / 7  # alpha
    lag: int = 1  # the model's `trend_lag`
    # gamma; by default the paper's, one over twice the s.d. of the trend.
    given_saturation: float | None = None

    @cached_property
    def returns(self) -> np.ndarray:
        """From each month to the next; NaN in the last month, and beside an unknown one."""
        return np.diff(self.log_price, append=np.nan)

    @cached_property
    def observed(self) -> np.ndarray:
        return ~np.isnan(self.returns)

    @cached_property
    def volatility(self) -> float:
        return float(self.returns[self.observed].std())

    @cached_property
    def trend(self) -> np.ndarray:
        return _trend(self.returns, self.decay, self.lag)

    @cached_property
    def saturation(self) -> float:
        if self.given_saturation is not None:
            return self.given_saturation
        spread = float(self.trend[~np.isnan(self.log_price)].std())
        return 1 / (2 * spread) if spread else 0.0

    @cached_property
    def months(self) -> np.ndarray:
        """A row a month: the log price, the next return, and u = tanh(gamma m)."""
        following = np.tanh(self.saturation * self.trend)
        return np.column_stack([self.log_price, self.returns, following])


class Panel:
    """Assets of one class. A single series is a panel of one."""

    def __init__(self, assets: Sequence[Series]) -> None:
        self.assets = tuple(assets)
        self.months = np.vstack([asset.months for asset in assets])
        self.starts = np.cumsum([0, *(len(asset.months) for asset in assets)])

    def __len__(self) -> int:
        return len(self.assets)

    @cached_property
    def volatility(self) -> float:
        return float(np.mean([asset.volatility for asset in self.assets]))

    @cached_property
    def autocorrelation(self) -> float:
        """Of returns at lag 1; the median over assets."""
        own = [np.nan_to_num(x.returns - np.nanmean(x.returns)) for x in self.assets]
        return float(np.median([x[1:] @ x[:-1] / (x @ x) for x in own]))


@kernel
def _trend(returns: np.ndarray, decay: float, lag: int) -> np.ndarray:
    """m of equation (3.7), from 0. An unknown return counts as none."""
    trend = np.zeros(len(returns))
    for month in range(1 + lag, len(returns)):
        seen = returns[month - 1 - lag]
        trend[month] = (1 - decay) * trend[month - 1] + (0.0 if np.isnan(seen) else decay * seen)
    return trend
