"""A global search of the unit cube for a simulated objective.

Coverage scores are flat almost everywhere and peak in a narrow ridge, so the search
narrows in three stages: a Sobol scan on a few runs, least squares on the mean moments from
its best points, and CMA-ES on the smoothed score itself.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from cmaes import CMA
from scipy.optimize import OptimizeResult, least_squares
from scipy.stats import qmc

from estimation.objectives import Objective, Quadratic, residuals
from estimation.progress import Progress
from markets.errors import DivergenceError
from markets.streams import Streams

# Moments at a point of the cube, from the first so many runs.
Moments = Callable[[np.ndarray, int], np.ndarray]

_SCAN_RUNS = 64
_HEAT_RUNS = 128
_STARTS = 8
_HEATS = 4
_RIDGE_STOPS = 11
_DIFFERENCE_STEP = 0.004
_POPULATION = 16
_HOPELESS = 50.0  # a rise in the quadratic distance that no interval reaches


class Optimum(NamedTuple):
    point: np.ndarray
    converged: bool


class Stop(NamedTuple):
    """The best point with one coordinate held, and the residuals' slopes in the others."""

    point: np.ndarray
    loss: float
    slopes: np.ndarray


def jacobian(function: Callable[[np.ndarray], np.ndarray], point: np.ndarray) -> np.ndarray:
    """Central differences, with steps wide enough to stride over simulation noise."""
    columns = []
    for step in _DIFFERENCE_STEP * np.eye(len(point)):
        below, above = np.clip(point - step, 0, 1), np.clip(point + step, 0, 1)
        columns.append((function(above) - function(below)) / (above - below).sum())
    return np.column_stack(columns)


class Search:
    """Minimises an objective's loss.

    Args:
        runs: Runs for each evaluation in the last stage; earlier stages use fewer.
        evaluations: The budget of the last stage, to which the others are scaled.
    """

    def __init__(
        self,
        moments: Moments,
        objective: Objective,
        *,
        runs: int,
        evaluations: int,
        streams: Streams,
        progress: Progress,
    ) -> None:
        self._moments = moments
        self._objective = objective
        self._runs = runs
        self._evaluations = evaluations
        self._rng = streams.generator("search")
        self._progress = progress

    def run(self, dimensions: int) -> Optimum:
        few, more = min(_SCAN_RUNS, self._runs), min(_HEAT_RUNS, self._runs)
        starts = self._scan(dimensions, few)
        rough = []
        for done, start in enumerate(starts, 1):
            rough.append(self._descend(start, few).point)
            self._progress("Descending from the best points", done / len(starts))
        rough.sort(key=lambda point: self._loss(point, more))

        if isinstance(self._objective, Quadratic):
            best = self._descend(rough[0], self._runs)
            self._progress("Refining", 1.0)
            return best
        heats = [
            self._evolve(start, more, self._evaluations // 2, f"Trying peak {number}").point
            for number, start in enumerate(_distinct(rough)[:_HEATS], 1)
        ]
        winner = min(heats, key=lambda point: self._loss(point, self._runs))
        return self._evolve(winner, self._runs, self._evaluations, "Refining")

    def walk(self, optimum: np.ndarray, axis: int) -> list[Stop]:
        """Follow a ridge: hold one coordinate at stops across its range, refitting the rest."""
        shares = np.linspace(0, 1, _RIDGE_STOPS)
        stops = [self._descend_holding(optimum, axis)]
        for side in (
            shares[shares > optimum[axis] + 0.01],
            shares[shares < optimum[axis] - 0.01][::-1],
        ):
            start = stops[0].point
            for share in side:
                start = start.copy()
                start[axis] = share
                stops.append(self._descend_holding(start, axis))
                start = stops[-1].point
                self._progress("Walking along the ridge", len(stops) / (_RIDGE_STOPS + 1))
                if stops[-1].loss > stops[0].loss + _HOPELESS:
                    break
        self._progress("Walking along the ridge", 1.0)
        return sorted(stops, key=lambda stop: stop.point[axis])

    def _descend_holding(self, start: np.ndarray, axis: int) -> Stop:
        def whole(others: np.ndarray) -> np.ndarray:
            return np.insert(others, axis, start[axis])

        gaps, others = self._residuals(self._runs), np.delete(start, axis)
        if not len(others):
            return Stop(start, self._loss(start, self._runs), np.empty((len(gaps(start)), 0)))
        result = self._least_squares(lambda others: gaps(whole(others)), others)
        return Stop(whole(result.x), 2 * result.cost, result.jac)

    def _loss(self, point: np.ndarray, runs: int) -> float:
        return self._objective.loss(self._moments(point, runs))

    def _residuals(self, runs: int) -> Callable[[np.ndarray], np.ndarray]:
        return lambda point: residuals(self._objective, self._moments(point, runs))

    def _scan(self, dimensions: int, runs: int) -> np.ndarray:
        size = min(self._evaluations, 8**dimensions)
        points = qmc.Sobol(dimensions, rng=self._rng).random_base2(round(math.log2(size)))
        distances = np.full(len(points), np.inf)
        for index, point in enumerate(points):
            if np.isfinite(moments := self._moments(point, runs)).all():
                distances[index] = np.log1p(residuals(self._objective, moments) ** 2).sum()
            self._progress("Scanning", (index + 1) / len(points))
        if np.isinf(distances).all():
            raise DivergenceError(
                f"At each of the {len(points)} points tried, a run diverged or had no moments. "
                "Check the fixed parameters against the scale of the data."
            )
        best = np.argsort(distances, kind="stable")[:_STARTS]
        return points[best[np.isfinite(distances[best])]]

    def _descend(self, start: np.ndarray, runs: int) -> Optimum:
        result = self._least_squares(self._residuals(runs), start)
        return Optimum(result.x, result.status > 0)

    def _least_squares(
        self, gaps: Callable[[np.ndarray], np.ndarray], start: np.ndarray
    ) -> OptimizeResult:
        return least_squares(
            gaps,
            start,
            jac=lambda point: jacobian(gaps, point),
            bounds=(0, 1),
            # A coverage score shrugs off a moment that cannot be matched; so must its guide.
            loss="linear" if isinstance(self._objective, Quadratic) else "cauchy",
            xtol=1e-3,
            ftol=2e-3,
            max_nfev=max(20, self._evaluations // 16),
        )

    def _evolve(self, start: np.ndarray, runs: int, evaluations: int, stage: str) -> Optimum:
        # Start with the ridge's own shape, which CMA-ES would take thousands of steps to learn.
        slopes = jacobian(self._residuals(runs), start)
        shape = np.linalg.inv(slopes.T @ slopes + 10 * np.eye(len(start)))
        strategy = CMA(
            mean=np.clip(start, 0, 1),
            sigma=0.3,
            cov=shape,
            population_size=_POPULATION,
            seed=int(self._rng.integers(2**32)),
        )
        generations = max(2, evaluations // _POPULATION)
        best, history = (self._loss(start, runs), start), []
        for generation in range(1, generations + 1):
            trials = [strategy.ask() for _ in range(_POPULATION)]
            # A trial outside the cube is scored at the wall, and pays for the distance.
            losses = [self._loss(x, runs) + np.sum((x - np.clip(x, 0, 1)) ** 2) for x in trials]
            strategy.tell(list(zip(trials, losses, strict=True)))
            centre = np.clip(strategy.mean, 0, 1)
            best = min(best, (self._loss(centre, runs), centre), key=lambda pair: pair[0])
            history.append(best[0])
            self._progress(stage, generation / generations)
        # Settled: the last quarter of the budget raised the score by under half a point.
        late_gain = math.exp(-history[-1]) - math.exp(-history[-1 - max(1, generations // 4)])
        return Optimum(best[1], late_gain < 0.005)


def _distinct(points: list[np.ndarray]) -> list[np.ndarray]:
    kept: list[np.ndarray] = []
    for point in points:
        if all(np.abs(point - other).max() > 0.1 for other in kept):
            kept.append(point)
    return kept
