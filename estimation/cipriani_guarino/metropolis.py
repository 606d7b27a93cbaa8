"""Section 4's Metropolis-Hastings under flat priors, with our tempering and jumps.

The likelihood jumps wherever a regime flips, so the posterior is a field of narrow peaks. A
chain is therefore a ladder of copies that see it raised to falling powers, and swap places.
Only the first rung samples the posterior. Every proposal is symmetric.
"""

import math
from typing import NamedTuple

import numpy as np

from estimation.cipriani_guarino.likelihood import ALPHA, DELTA, Days, mix, weigh
from markets.compute.jit import kernel

# The priors, kept just inside the open ends where the likelihood has no value.
LOW = np.array([1e-8, 1e-8, 1e-8, 1e-8, 0.5 + 1e-8])
HIGH = np.full(5, 1 - 1e-8)

_JUMPS = 4


class Ladder(NamedTuple):
    """One chain's state and proposals; the first axis is the rung."""

    powers: np.ndarray  # what each rung raises the likelihood to
    points: np.ndarray  # where each stands
    scales: np.ndarray  # The s.d. of each parameter's own step.
    archive: np.ndarray  # earlier points, whose differences give the jumps


class Passage(NamedTuple):
    """What some sweeps saw."""

    points: np.ndarray  # by sweep and rung
    loglikelihoods: np.ndarray  # by sweep, on the first rung
    acceptance: np.ndarray  # the share of each parameter's own steps that were taken, by rung
    best: np.ndarray  # the highest point tried, then its log-likelihood


@kernel
def sweep(
    days: Days, free: np.ndarray, ladder: Ladder, sweeps: int, rng: np.random.Generator
) -> Passage:
    """Step each free parameter in turn on every rung, then jump, then swap; in place."""
    powers, points, scales, archive = ladder
    rungs = len(powers)
    out = Passage(
        np.empty((sweeps, rungs, 5)), np.empty(sweeps), np.zeros((rungs, 5)), np.full(6, -np.inf)
    )
    # A walker's weights are kept, since a step in delta needs no pass over the tape.
    weights, spare = np.empty((rungs, 3, len(days.counts))), np.empty((3, len(days.counts)))
    bases, heights, walker_on = np.empty(rungs), np.empty(rungs), np.arange(rungs)
    walkers, trial = points.copy(), np.empty(5)
    for i in range(rungs):
        bases[i] = weigh(days, walkers[i], weights[i])
        heights[i] = bases[i] + mix(weights[i], walkers[i, ALPHA], walkers[i, DELTA])
        _keep_best(out.best, walkers[i], heights[i])

    for number in range(sweeps):
        for rung in range(rungs):
            i = walker_on[rung]
            for move in range(len(free) + _JUMPS):
                trial[:] = walkers[i]
                axis = free[move] if move < len(free) else -1
                if axis >= 0:
                    trial[axis] += scales[rung, axis] * rng.standard_normal()
                else:
                    _jump(trial, free, archive[rung], rng)
                if not _in_prior(trial, free):
                    continue
                base = bases[i] if axis == DELTA else weigh(days, trial, spare)
                own = weights[i] if axis == DELTA else spare
                height = base + mix(own, trial[ALPHA], trial[DELTA])
                _keep_best(out.best, trial, height)
                if rng.standard_exponential() > powers[rung] * (heights[i] - height):
                    walkers[i], weights[i], bases[i], heights[i] = trial, own, base, height
                    if axis >= 0:
                        out.acceptance[rung, axis] += 1 / sweeps
        # Even and odd pairs take turns, which carries a walker steadily up or down.
        for rung in range(number % 2, rungs - 1, 2):
            cold, hot = walker_on[rung], walker_on[rung + 1]
            cost = (powers[rung] - powers[rung + 1]) * (heights[cold] - heights[hot])
            if rng.standard_exponential() > cost:
                walker_on[rung], walker_on[rung + 1] = hot, cold
        for rung in range(rungs):
            out.points[number, rung] = points[rung] = walkers[walker_on[rung]]
        out.loglikelihoods[number] = heights[walker_on[0]]
    return out


@kernel
def _jump(point: np.ndarray, free: np.ndarray, past: np.ndarray, rng: np.random.Generator) -> None:
    """Add a share of the difference between two past points, which follows the peaks' slant."""
    start, end = past[int(rng.random() * len(past))], past[int(rng.random() * len(past))]
    share = math.exp(-2 * rng.random())
    for axis in free:
        if axis != DELTA:
            point[axis] += share * (end[axis] - start[axis])


@kernel
def _in_prior(point: np.ndarray, free: np.ndarray) -> bool:
    for axis in free:  # noqa: SIM110 (numba has no generator expressions)
        if not LOW[axis] <= point[axis] <= HIGH[axis]:
            return False
    return True


@kernel
def _keep_best(best: np.ndarray, point: np.ndarray, height: float) -> None:
    if height > best[5]:
        best[:5], best[5] = point, height
