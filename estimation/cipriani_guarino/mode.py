"""A global search for the likelihood's highest peak, by population annealing.

A population drawn from the prior is reweighted as the likelihood's power rises to 1, and
moves by differences between its members. Differential evolution, which keeps only
improvements, settles on the first needle it finds; this keeps many in play.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from estimation.cipriani_guarino.likelihood import Days, loglikelihoods
from estimation.cipriani_guarino.metropolis import HIGH, LOW

_STRIDE = 0.5  # the s.d. of the log weights in one stage


class Peak(NamedTuple):
    """The best point found, and the population that led to it."""

    point: np.ndarray
    loglikelihood: float
    population: np.ndarray


def highest(peaks: list[Peak]) -> Peak:
    return max(peaks, key=lambda peak: peak.loglikelihood)


def find_peak(
    days: Days, held: np.ndarray, rng: np.random.Generator, size: int, moves: int = 4
) -> Peak:
    """Search over the parameters that are NaN in `held`, with `size` points."""
    free = np.isnan(held)
    points = np.where(free, rng.uniform(LOW, HIGH, (size if free.any() else 1, 5)), held)
    heights = loglikelihoods(days, points)
    best, power = (heights.max(), points[heights.argmax()].copy()), 0.0
    while power < 1 and free.any():
        rise = min(1 - power, _STRIDE / max(heights.std(), _STRIDE))
        power += rise
        shares = np.cumsum(np.exp(rise * (heights - heights.max())))
        kept = np.searchsorted(shares / shares[-1], (np.arange(size) + rng.random()) / size)
        points, heights = points[kept], heights[kept]
        for _ in range(moves):
            gaps = points[rng.permutation(size)] - points[rng.permutation(size)]
            trials = points + np.exp(-3 * rng.random((size, 1))) * gaps
            inside = ((trials >= LOW) & (trials <= HIGH))[:, free].all(axis=1)
            tried = np.full(size, -np.inf)
            tried[inside] = loglikelihoods(days, trials[inside])
            taken = rng.standard_exponential(size) > power * (heights - tried)
            points[taken], heights[taken] = trials[taken], tried[taken]
            if tried.max() > best[0]:
                best = (tried.max(), trials[tried.argmax()])
    return polish(days, held, Peak(best[1], float(best[0]), points))


def polish(days: Days, held: np.ndarray, peak: Peak) -> Peak:
    """Climb to the top of a peak. Nelder-Mead needs no slopes, which the jumps would spoil."""
    if not (free := np.isnan(held)).any():
        return peak
    point = peak.point.copy()

    def depth(values: np.ndarray) -> float:
        point[free] = values
        return -loglikelihoods(days, point[np.newaxis])[0]

    start = peak.point[free].clip(LOW[free], HIGH[free])
    inwards = np.where(start > 0.75, -1, 1) * peak.population.std(axis=0)[free].clip(1e-6, 0.1)
    options = {"initial_simplex": [start, *start + np.diag(inwards)], "xatol": 1e-5, "fatol": 1e-4}
    bounds = list(zip(LOW[free], HIGH[free], strict=True))
    result = minimize(depth, start, method="Nelder-Mead", bounds=bounds, options=options)
    point[free] = result.x
    return highest([peak, peak._replace(point=point, loglikelihood=float(-result.fun))])
