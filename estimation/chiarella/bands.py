"""Bands around the value that allow for the parameters' being estimated.

The filter's own variance takes the parameters as known. That is far too sure: at
value_vol = 0, where many fits end, it is nearly nothing. So parameters are drawn from
their posterior, and the filter is run at each draw.
"""

import math
from typing import NamedTuple

import numpy as np

from estimation.chiarella.filters import LANES, Beliefs, run_filter, smooth
from estimation.chiarella.grid import grid_filter
from estimation.chiarella.likelihood import Likelihood
from estimation.chiarella.search import LEAST_NOISE_SHARE, is_degenerate, noise_share
from estimation.chiarella.series import (
    CUBIC,
    DRIFT,
    EXPONENT,
    NOISE_VOL,
    SHARED,
    START,
    VALUE_VOL,
    Series,
)
from estimation.estimate import Progress
from estimation.optimise.search import Optimum
from markets.compute.jit import kernel

_ROUND = 100  # sweeps between adaptations, and between kept draws
_BURN_IN_ROUNDS, _KEPT_ROUNDS = 6, 24
_TAIL = 0.025
_GRID_DRAWS = 4
_PRIOR_MISPRICING = 15  # monthly volatilities: a factor of about two for stocks (Black, 1986)


class Value(NamedTuple):
    """An estimate of each month's log value."""

    mean: np.ndarray
    sd: np.ndarray  # its error if the parameters were known
    low: np.ndarray  # with `high`, its 95% band over the parameters' posterior
    high: np.ndarray


def beliefs(theta: np.ndarray, asset: Series) -> tuple[Beliefs, Beliefs]:
    """The filtered value and the smoothed one."""
    filtered = run_filter(theta, asset.months)
    return filtered.before, smooth(filtered)[0]


def values(theta: np.ndarray, draws: np.ndarray, asset: Series) -> list[Value]:
    """The filtered and smoothed values at `theta`, with their bands over `draws`."""
    centres = beliefs(theta, asset)
    shifts, spreads = np.empty((2, len(centres), len(asset.months), len(draws)), np.float32)
    missed = _unscented_shortfall(draws, asset)
    for number, draw in enumerate(draws):
        for kind, other in enumerate(beliefs(draw, asset)):
            shifts[kind, :, number] = other.mean - centres[kind].mean
            spreads[kind, :, number] = np.sqrt(other.variance + missed[kind])
    out = []
    for (mean, variance), shift, spread in zip(centres, shifts, spreads, strict=True):
        low, high = -_reach(-shift, spread), _reach(shift, spread)
        out.append(Value(mean, np.sqrt(variance), mean + low, mean + high))
    return out


def _unscented_shortfall(draws: np.ndarray, asset: Series) -> np.ndarray:
    """By how much the filter understates its squared error, against the grid at a few draws."""
    gaps = []
    for draw in draws[:: len(draws) // _GRID_DRAWS + 1]:
        if (draw[CUBIC] or draw[EXPONENT] != 1) and (exact := grid_filter(draw, asset)):
            pairs = zip(beliefs(draw, asset), exact[1:], strict=True)
            gaps.append([y.variance + (y.mean - x.mean) ** 2 - x.variance for x, y in pairs])
    return np.maximum(np.mean(gaps, axis=0), 0) if gaps else np.zeros(2)


@kernel
def _reach(means: np.ndarray, spreads: np.ndarray) -> np.ndarray:
    """For each row, the 97.5% point of an even mixture of normals; at least 0."""
    out = np.zeros(len(means))
    for t in range(len(means)):
        low, high = 0.0, max((means[t] + 2.0 * spreads[t]).max(), 0.0)
        point = min(out[t - 1], high)  # last month's is a good start
        for _ in range(60):
            beyond = density = 0.0
            for k in range(means.shape[1]):
                z = (point - means[t, k]) / (spreads[t, k] + 1e-12)
                if z < 6:
                    beyond += math.erfc(z / math.sqrt(2)) / 2
                    density += math.exp(-z * z / 2) / (spreads[t, k] + 1e-12)
            excess = beyond - _TAIL * means.shape[1]
            low, high = (point, high) if excess > 0 else (low, point)
            newton = point + excess * math.sqrt(2 * math.pi) / density
            last, point = point, newton if low <= newton <= high else (low + high) / 2
            if abs(point - last) <= 1e-4 * point:
                break
        out[t] = point
    return out


def sample(
    likelihood: Likelihood, peak: Optimum, rng: np.random.Generator, progress: Progress
) -> np.ndarray:
    """Draws by asset, draw and parameter: one adaptive Metropolis chain in each lane."""
    if not len(likelihood.free):
        return peak.point[:, None]
    chains = _Chains(likelihood, peak, rng)
    blocks = [
        block for block in np.split(likelihood.free, [sum(likelihood.free < SHARED)]) if len(block)
    ]
    history: list[np.ndarray] = []
    roots = [chains.first_root(block) for block in blocks]
    for done in range(1, (rounds := _BURN_IN_ROUNDS + _KEPT_ROUNDS) + 1):
        for _ in range(_ROUND):
            for block, root in zip(blocks, roots, strict=True):
                chains.move(block, root)
        history.append(chains.thetas.copy())
        if done <= _BURN_IN_ROUNDS:
            recent = np.concatenate(history[-3:], axis=1)
            roots = [_root(recent[..., b], old) for b, old in zip(blocks, roots, strict=True)]
        progress("Drawing the bands", done / rounds)
    return np.concatenate(history[_BURN_IN_ROUNDS:], axis=1)


def _root(draws: np.ndarray, old: np.ndarray) -> np.ndarray:
    """A square root of each asset's covariance; a little of the old one keeps it full."""
    centred = draws - draws.mean(axis=1, keepdims=True)
    variances = (old**2).sum(axis=2)[:, :, None] * np.eye(old.shape[1])
    return np.linalg.cholesky(centred.mT @ centred / draws.shape[1] + 1e-3 * variances)


class _Chains:
    """Priors are flat within the search's limits, apart from those of `_log_density`."""

    def __init__(self, likelihood: Likelihood, peak: Optimum, rng: np.random.Generator) -> None:
        self._likelihood, self._peak, self._rng = likelihood, peak, rng
        assets = likelihood.panel.assets
        self._low, self._high, unit = likelihood.limits.copy()
        if not is_degenerate(likelihood, peak.point):  # then stay out of the degenerate region
            most = likelihood.panel.volatility * (1.0 if likelihood.demand == "linear" else 0.6)
            self._high[:, VALUE_VOL] = max(most, 1.5 * peak.point[0, VALUE_VOL])
            for low, theta, asset in zip(self._low, peak.point, assets, strict=True):
                share = max(noise_share(theta, asset), 1e-9)
                room = (LEAST_NOISE_SHARE[likelihood.demand] / share) ** 0.5
                three_errors = 3 / (2 * asset.observed.sum()) ** 0.5
                low[NOISE_VOL] = theta[NOISE_VOL] * min(room, 1 - three_errors)
        self._centre, self._width = np.zeros_like(unit), np.full_like(unit, np.inf)
        for centre, width, asset in zip(self._centre, self._width, assets, strict=True):
            months, prices = len(asset.months) - 1, asset.log_price
            centre[[START, DRIFT]] = prices[0], (prices[-1] - prices[0]) / months
            end = (2 * _PRIOR_MISPRICING**2 + months) ** 0.5 / months
            width[[START, DRIFT]] = asset.volatility * np.array([_PRIOR_MISPRICING, end])
        self.thetas = np.repeat(peak.point[:, None], LANES, axis=1)
        self._density = self._log_density(self.thetas)

    def first_root(self, block: np.ndarray) -> np.ndarray:
        likelihood = self._likelihood
        curvature = np.nan_to_num(np.abs(likelihood.total(likelihood.slopes(self._peak.point)[2])))
        steps = likelihood.thetas(
            1 / np.sqrt(curvature + 100 / likelihood.vector(likelihood.limits[2]) ** 2)
        )
        return steps[:, block, None] * np.eye(len(block))

    def move(self, block: np.ndarray, root: np.ndarray) -> None:
        """One step for all assets together in shared parameters, or for each in its own."""
        groups = 1 if block[0] < SHARED else len(root)
        normals = self._rng.standard_normal((groups, LANES, len(block)))
        sizes, chances = self._rng.random((2, groups, LANES))
        trial = self.thetas.copy()
        # Steps of many sizes, because the posterior narrows as kappa grows.
        trial[..., block] += normals @ root[:groups].mT * (2 * 0.1**sizes)[..., None]
        density = self._log_density(trial)
        gain = (density - self._density).reshape(groups, -1, LANES).sum(axis=1)
        accepted = np.log1p(-chances) < gain
        self.thetas = np.where(accepted[..., None], trial, self.thetas)
        self._density = np.where(accepted, density, self._density)

    def _log_density(self, thetas: np.ndarray) -> np.ndarray:
        """With normal priors that the first and last values are not absurdly far from prices."""
        outside = (thetas < self._low[:, None]) | (thetas > self._high[:, None])
        prior = (((thetas - self._centre[:, None]) / self._width[:, None]) ** 2).sum(axis=2)
        density = self._likelihood.in_lanes(thetas) - prior / 2
        return np.where(outside[..., self._likelihood.free].any(axis=2), -np.inf, density)
