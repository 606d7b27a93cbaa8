"""How volatility relaxes after bursts of its own making: equations (15) to (19)."""

import math
from typing import NamedTuple

import numpy as np

from estimation.stylised.densities import over
from markets.compute.jit import kernel

WINDOWS = (1, 2, 4, 8)
AMPLITUDES = np.array([-1, -0.5, 0, 0.5, 1])
LAGS = np.arange(1, 51)
_HALF_WIDTH = 0.1  # ds of equation (17)
_FEWEST_BURSTS = 30


class Relaxation(NamedTuple):
    """For one window, by amplitude s; NaN where there are too few bursts."""

    bursts: np.ndarray
    curves: np.ndarray  # mean local variance at each lag after a burst, over its overall mean
    exponents: np.ndarray  # alpha(s), fitted to the lags beyond the window

    @property
    def slope(self) -> float:
        """Of alpha(s) in s, which is 1 / k."""
        known = np.isfinite(self.exponents)
        if known.sum() < 3:
            return math.nan
        return float(np.polyfit(AMPLITUDES[known], self.exponents[known], 1)[0])


def relaxation(returns: np.ndarray, window: int) -> Relaxation:
    local = over(returns**2, window)
    limits = np.exp(2 * (AMPLITUDES[:, None] + [-_HALF_WIDTH, _HALF_WIDTH]))
    bursts, totals = _superpose(local / local.mean(), limits, len(LAGS))
    curves = totals / np.where(bursts >= _FEWEST_BURSTS, bursts, np.nan)[:, None]
    logs = np.log(LAGS[window:]) - np.log(LAGS[window:]).mean()
    return Relaxation(bursts, curves, -np.log(curves[:, window:]) @ logs / (logs @ logs))


def integral_scale(slopes: np.ndarray) -> tuple[float, float, float]:
    """The slope and intercept of k on ln(window), and the T that (19) reads from the second."""
    slope, intercept = np.polyfit(np.log(WINDOWS), 1 / slopes, 1)
    return float(slope), float(intercept), math.exp(min(2 * intercept - 1.5, 700))


@kernel
def _superpose(local: np.ndarray, limits: np.ndarray, lags: int) -> tuple[np.ndarray, np.ndarray]:
    bursts, totals = np.zeros(len(limits), np.int64), np.zeros((len(limits), lags))
    for t in range(len(local) - lags):
        for level in range(len(limits)):
            if limits[level, 0] <= local[t] <= limits[level, 1]:
                bursts[level] += 1
                total, later = totals[level], local[t + 1 :]
                for lag in range(lags):
                    total[lag] += later[lag]
    return bursts, totals
