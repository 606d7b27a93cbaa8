"""Ways to find starts, and to go from one to a local optimum. Each suits one kind of surface."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from estimation.optimise.search import Optimum

Loss = Callable[[np.ndarray], float]
LossAndSlopes = Callable[[np.ndarray], tuple[float, np.ndarray]]
Limits = Sequence[tuple[float, float]] | np.ndarray  # a row for each coordinate


def sobol(dimensions: int, doublings: int, rng: np.random.Generator) -> np.ndarray:
    """2 ** doublings points that cover the unit cube evenly."""
    from scipy.stats import qmc

    return qmc.Sobol(dimensions, rng=rng).random_base2(doublings)


def quasi_newton(
    loss: Loss | LossAndSlopes, start: np.ndarray, limits: Limits, slopes: bool, **settings: float
) -> Optimum:
    """L-BFGS-B, for a smooth loss; with `slopes`, one that gives its gradient too."""
    found = minimize(loss, start, jac=slopes, method="L-BFGS-B", bounds=limits, options=settings)
    return Optimum(found.x, float(found.fun), found.status != 1)  # 1: out of iterations


def simplex(loss: Loss, start: np.ndarray, limits: Limits, steps: np.ndarray) -> Optimum:
    """Nelder-Mead, for a loss whose jumps would spoil its slopes."""
    options = {"initial_simplex": [start, *start + np.diag(steps)], "xatol": 1e-5, "fatol": 1e-4}
    found = minimize(loss, start, method="Nelder-Mead", bounds=limits, options=options)
    return Optimum(found.x, float(found.fun))


def bracket(
    loss: Callable[[float], float], start: float, low: float = -math.inf, high: float = math.inf
) -> Optimum:
    """For one coordinate in logs: stride until the optimum is bracketed, then close in."""
    loss, stride = functools.cache(loss), 0.7
    here = min(max(start, low), high)
    while True:
        around = (here, max(here - stride, low), min(here + stride, high))
        if (best := min(around, key=loss)) == here:
            break
        here = best
    found = minimize_scalar(loss, bounds=around[1:], options={"xatol": 2e-5})
    return Optimum(np.array(found.x), float(found.fun))


class Evolution:
    """CMA-ES in the unit cube, for a rough loss. `loss` is the lowest that it has met."""

    def __init__(
        self,
        loss: Loss,
        start: np.ndarray,
        rng: np.random.Generator,
        *,
        step: float,
        population: int,
        shape: np.ndarray | None = None,
    ) -> None:
        from cmaes import CMA

        self._loss, self._population, self.loss = loss, population, math.inf
        seed = int(rng.integers(2**32))
        self._cma = CMA(start.clip(0, 1), step, cov=shape, population_size=population, seed=seed)

    @property
    def centre(self) -> np.ndarray:
        return self._cma.mean.clip(0, 1)

    def advance(self, evaluations: int) -> Self:
        for done in range(0, evaluations, self._population):
            trials = [self._cma.ask() for _ in range(min(self._population, evaluations - done))]
            # A trial outside the cube is scored at the wall, and pays for the distance.
            losses = [self._loss(x) + np.sum((x - x.clip(0, 1)) ** 2) for x in trials]
            self.loss = min(self.loss, *losses)
            if len(trials) == self._population:
                self._cma.tell(list(zip(trials, losses, strict=True)))
        return self
