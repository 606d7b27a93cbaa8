"""Silverman's (1981) test of the number of modes, with Hall and York's (2001) calibration.

Samples are standardised, so bandwidths are in standard deviations. Modes count only between
the sample's 5% and 95% quantiles: the calibration needs an interval without stray points.
"""

import math
from collections.abc import Iterable

import numpy as np

from markets.compute.jit import kernel, reduction

_BIN = 0.02
_HALF_BINS = 400
_BISECTIONS = 12
_TAIL = 0.05
_PEAK_BANDWIDTH = 0.08
_LEVELS = np.arange(1, 1001) / 1000


def critical_bandwidth(sample: np.ndarray, modes: int = 1) -> float:
    """The least normal kernel that smooths the sample down to so many modes."""
    standard, ends = _standardise(sample)
    return _critical(_binned(standard), *ends, modes)


def count_peaks(sample: np.ndarray, prominence: float = 0.02) -> int:
    """Of a long sample's density, those that stand out by that share of the highest."""
    from scipy import ndimage, signal

    counts = _binned(_standardise(sample)[0])
    heights = ndimage.gaussian_filter1d(counts, _PEAK_BANDWIDTH / _BIN)
    return len(signal.find_peaks(heights, prominence=prominence * heights.max())[0])


def hall_york_factor(level: np.ndarray | float) -> np.ndarray:
    """Their rational approximation of lambda, by which a test at this level widens h."""
    above = np.polyval([0.94029, -1.59914, 0.17695, 0.48971], level)
    return above / np.polyval([1, -1.77793, 0.36162, 0.42423], level)


def silverman(sample: np.ndarray, modes: int, resamples: int, rng: np.random.Generator) -> float:
    """The p-value of "at most so many modes", if the observations are independent.

    The calibration exists for one mode only. For more, the test is conservative.
    """
    standard, ends = _standardise(sample)
    bandwidth = _critical(_binned(standard), *ends, modes)
    shrink = 1.0 if modes == 1 else 1 / math.hypot(1, bandwidth)
    again = np.empty(resamples)
    for i in range(resamples):
        drawn = rng.choice(standard, len(standard)) + bandwidth * rng.standard_normal(len(standard))
        again[i] = _critical(_binned(shrink * drawn), *ends, modes)
    if modes > 1:
        return _p_value(bandwidth, again)
    rejects = (again > bandwidth * hall_york_factor(_LEVELS)[:, None]).mean(axis=1) <= _LEVELS
    return max(float(_LEVELS[rejects][0]), 1 / (resamples + 1))


def against_simulations(sample: np.ndarray, simulations: Iterable[np.ndarray]) -> float:
    """The p-value of "one mode", against samples from a process that is known to have one."""
    others = np.array([critical_bandwidth(other) for other in simulations])
    return _p_value(critical_bandwidth(sample), others) if len(others) else math.nan


def _p_value(bandwidth: float, others: np.ndarray) -> float:
    return float((1 + (others >= bandwidth).sum()) / (1 + len(others)))


def _standardise(sample: np.ndarray) -> tuple[np.ndarray, list[int]]:
    standard = (sample - sample.mean()) / (sample.std() or 1.0)
    ranks = [int(_TAIL * len(sample)), len(sample) - 1 - int(_TAIL * len(sample))]
    first, last = np.partition(standard, ranks)[ranks] / _BIN + _HALF_BINS
    return standard, [int(first) - 1, int(last) + 2]  # a mode on a quantile still counts


@kernel
def _binned(sample: np.ndarray) -> np.ndarray:
    counts = np.zeros(2 * _HALF_BINS + 1)
    for x in sample:
        place = x / _BIN + _HALF_BINS
        if 0 <= place < 2 * _HALF_BINS:
            below = int(place)
            counts[below] += below + 1 - place
            counts[below + 1] += place - below
    return counts


@kernel
def _critical(counts: np.ndarray, first: int, last: int, modes: int) -> float:
    low, high = 1.0, 2 / _BIN  # in bins
    for _ in range(_BISECTIONS):
        middle = math.sqrt(low * high)
        if _count_modes(counts, first, last, middle) > modes:
            low = middle
        else:
            high = middle
    return high * _BIN


@reduction
def _count_modes(counts: np.ndarray, first: int, last: int, bandwidth: float) -> int:
    """How often the density's slope turns from rising to falling."""
    reach = int(6 * bandwidth) + 1
    offsets = np.arange(-reach, reach + 1)
    slopes = offsets * np.exp(-((offsets / bandwidth) ** 2) / 2)
    modes, rising = 0, False
    for centre in range(first, last + 1):
        start, stop = max(centre - reach, 0), min(centre + reach + 1, len(counts))
        near, weights = counts[start:stop], slopes[start - centre + reach :]
        slope = 0.0
        for i in range(len(near)):
            slope += near[i] * weights[i]
        if slope != 0:
            modes += rising and slope < 0
            rising = slope > 0
    return modes
