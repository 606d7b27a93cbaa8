"""The one search: climb from the most promising starts, take the best end, and refine it.

Estimators differ in its settings. `climbs` and `annealing` have the ways to climb.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from operator import attrgetter
from typing import Generic, TypeVar

import numpy as np

from estimation.estimate import Progress, silent
from markets.compute.threads import map_threads

Start = TypeVar("Start")
End = TypeVar("End")


@dataclass(frozen=True, eq=False)
class Optimum:
    """Where a climb ended. A lower loss is better; for a likelihood it is minus the log."""

    point: np.ndarray
    loss: float
    converged: bool = True

    @property
    def loglikelihood(self) -> float:
        return -self.loss


@dataclass(frozen=True, kw_only=True)
class Search(Generic[Start, End]):
    """The settings of a search."""

    climb: Callable[[Start], End]  # goes from one start to a local optimum
    # Orders the candidates, lowest first; by default they are in order already.
    rank: Callable[[Start], float] | None = None
    starts: int | None = None  # how many of them to climb from; by default all
    apart: float = 0.0  # starts must differ by more than this in some coordinate
    judge: Callable[[End], float] = attrgetter("loss")  # orders the ends, lowest first
    accept: Callable[[End], bool] | None = None  # an end that fails it is chosen only if all do
    refine: Callable[[End], End] | None = None  # goes on from the chosen end
    threads: bool = False  # whether the climbs run side by side
    stage: str = "Maximising the likelihood"
    progress: Progress = silent

    def run(self, candidates: Iterable[Start]) -> End:
        chosen = self.best(self.ends(candidates))
        return self.refine(chosen) if self.refine else chosen

    def ends(self, candidates: Iterable[Start]) -> list[End]:
        """The end of each climb, in the order of the starts."""
        ranked = sorted(candidates, key=self.rank) if self.rank else list(candidates)
        starts, ends = spaced(ranked, self.starts, self.apart), []
        self.progress(self.stage, 0.0)
        for end in map_threads(self.climb, starts, None if self.threads else 1):
            ends.append(end)
            self.progress(self.stage, len(ends) / len(starts))
        return ends

    def best(self, ends: Iterable[End]) -> End:
        ordered = sorted(ends, key=self.judge)
        return next(filter(self.accept, ordered), ordered[0])


def spaced(ranked: Iterable[Start], count: int | None, apart: float) -> list[Start]:
    """The first so many points that differ from each other by over `apart` in some coordinate."""
    kept: list[Start] = []
    for point in ranked:
        if len(kept) == count:
            break
        if not apart or all(np.abs(np.asarray(point) - other).max() > apart for other in kept):
            kept.append(point)
    return kept
