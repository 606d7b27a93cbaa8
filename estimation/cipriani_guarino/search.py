"""A global search for the likelihood's highest peak, by population annealing.

A population drawn from the prior is reweighted as the likelihood's power rises to 1, and
moves by differences between its members. Differential evolution, which keeps only
improvements, settles on the first needle it finds; this keeps many in play.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from estimation.cipriani_guarino.likelihood import Actions, Days, loglikelihoods, pack
from estimation.cipriani_guarino.metropolis import HIGH, LOW

_STRIDE = 0.5  # the s.d. of the log weights in one stage
_OPENING, _GROWTH = 50, 1.1
_MOVED_PERIODS, _MOST_MOVES = 4000, 16


class Peak(NamedTuple):
    """The best point found, and the population that led to it."""

    point: np.ndarray
    loglikelihood: float
    population: np.ndarray


def highest(peaks: list[Peak]) -> Peak:
    return max(peaks, key=lambda peak: peak.loglikelihood)


class _Population:
    """Points with their log-likelihoods, and the best that has been tried."""

    def __init__(self, days: Days, held: np.ndarray, rng: np.random.Generator, size: int) -> None:
        self._free, self._rng = np.isnan(held), rng
        size = size if self._free.any() else 1
        self.points = np.where(self._free, rng.uniform(LOW, HIGH, (size, 5)), held)
        self.meet(days)

    def meet(self, days: Days) -> None:
        self._days, self.heights = days, loglikelihoods(days, self.points)
        self._best = (self.heights.max(), self.points[self.heights.argmax()].copy())

    def anneal(self, moves: int) -> None:
        """Raise the likelihood's power from 0 to 1."""
        power = 0.0
        while power < 1:
            rise = min(1 - power, _STRIDE / max(self.heights.std(), _STRIDE))
            power += rise
            self.select(rise * self.heights)
            self.move(power, moves)

    def select(self, log_weights: np.ndarray) -> None:
        shares, size = np.cumsum(np.exp(log_weights - log_weights.max())), len(log_weights)
        kept = np.searchsorted(shares / shares[-1], (np.arange(size) + self._rng.random()) / size)
        self.points, self.heights = self.points[kept], self.heights[kept]

    def move(self, power: float, moves: int) -> None:
        points, rng, size = self.points, self._rng, len(self.points)
        for _ in range(moves):
            gaps = points[rng.permutation(size)] - points[rng.permutation(size)]
            trials = points + np.exp(-3 * rng.random((size, 1))) * gaps
            inside = ((trials >= LOW) & (trials <= HIGH))[:, self._free].all(axis=1)
            tried = np.full(size, -np.inf)
            tried[inside] = loglikelihoods(self._days, trials[inside])
            taken = rng.standard_exponential(size) > power * (self.heights - tried)
            points[taken], self.heights[taken] = trials[taken], tried[taken]
            if tried.max() > self._best[0]:
                self._best = (tried.max(), trials[tried.argmax()])

    def peak(self) -> Peak:
        return Peak(self._best[1], float(self._best[0]), self.points)


def find_peak(
    days: Days, held: np.ndarray, rng: np.random.Generator, size: int, moves: int = 4
) -> Peak:
    """Search over the parameters that are NaN in `held`, with `size` points."""
    population = _Population(days, held, rng, size)
    population.anneal(moves)
    return polish(days, held, population.peak())


def search(tape: Actions, held: np.ndarray, rng: np.random.Generator, size: int) -> Peak:
    """The better of two ways: one suits a tape that the model fits, and one any other."""
    peaks = [find_peak(pack(*tape), held, rng, size, moves=3)]
    if tape.lengths.max() > _OPENING:
        peaks.append(_follow_peak(tape, held, rng, size))
    return highest(peaks)


def _follow_peak(tape: Actions, held: np.ndarray, rng: np.random.Generator, size: int) -> Peak:
    """Anneal on each day's first periods, which are then lengthened to the whole.

    On long days the true peak is a needle amid low ground, which annealing passes by. On
    their openings it is still broad, and the population narrows with it.
    """
    length = _OPENING
    population = _Population(pack(*tape.openings(length)), held, rng, size)
    population.anneal(moves=4)
    while length < tape.lengths.max():
        length, before = int(length * _GROWTH), population.heights
        population.meet(pack(*tape.openings(length)))
        gains = population.heights - before
        population.select(gains * min(1, 2 * _STRIDE / max(gains.std(), _STRIDE)))
        # The needle is won or lost in the first few hundred periods, where moves are cheap.
        population.move(1.0, int(np.clip(_MOVED_PERIODS / length, 1, _MOST_MOVES)))
    return polish(pack(*tape), held, population.peak())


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
