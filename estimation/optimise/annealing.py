"""Population annealing, for a likelihood that is a field of narrow peaks.

A population drawn from the prior is reweighted as the likelihood's power rises to 1, and
moves by differences between its members. Differential evolution, which keeps only
improvements, settles on the first needle it finds; this keeps many in play.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimation.optimise.search import Optimum

STRIDE = 0.5  # the s.d. of the log weights in one stage

Heights = Callable[[np.ndarray], np.ndarray]  # the log-likelihood at each row


@dataclass(frozen=True, eq=False, kw_only=True)
class Annealed(Optimum):
    """With the population that led to it."""

    population: np.ndarray


class Population:
    """Points with their log-likelihoods. The coordinates that are NaN in `held` are free."""

    def __init__(
        self,
        likelihood: Heights,
        limits: np.ndarray,
        held: np.ndarray,
        rng: np.random.Generator,
        size: int,
    ) -> None:
        self._free, self._rng, (self._low, self._high) = np.isnan(held), rng, limits.T
        shape = (size if self._free.any() else 1, len(held))
        self.points = np.where(self._free, rng.uniform(self._low, self._high, shape), held)
        self.meet(likelihood)

    def meet(self, likelihood: Heights) -> None:
        self._likelihood, self.heights = likelihood, likelihood(self.points)
        self._best = (self.heights.max(), self.points[self.heights.argmax()].copy())

    def anneal(self, moves: int) -> None:
        """Raise the likelihood's power from 0 to 1."""
        power = 0.0
        while power < 1:
            rise = min(1 - power, STRIDE / max(self.heights.std(), STRIDE))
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
            inside = ((trials >= self._low) & (trials <= self._high))[:, self._free].all(axis=1)
            tried = np.full(size, -np.inf)
            tried[inside] = self._likelihood(trials[inside])
            taken = rng.standard_exponential(size) > power * (self.heights - tried)
            points[taken], self.heights[taken] = trials[taken], tried[taken]
            if tried.max() > self._best[0]:
                self._best = (tried.max(), trials[tried.argmax()])

    def best(self) -> Annealed:
        return Annealed(self._best[1], -float(self._best[0]), population=self.points)
