"""Standard errors and profile likelihoods around a peak."""

import numpy as np
import pandas as pd

from estimation.chiarella.filters import run_filter
from estimation.chiarella.likelihood import Likelihood
from estimation.chiarella.search import is_degenerate
from estimation.chiarella.series import NAMES, SHARED, VALUE_VOL
from estimation.estimate import Progress
from estimation.optimise.search import Optimum

_STEP = 1e-4  # in a parameter's unit
_FLAT = 1e-6  # an eigenvalue of the curvature, once its diagonal is 1
_PROFILE_POINTS = 5  # on each side


def on_bound(likelihood: Likelihood, thetas: np.ndarray) -> np.ndarray:
    """By asset and parameter: whether a free one sits at an end of its range."""
    low, high, unit = likelihood.limits
    near = np.minimum(thetas - low, high - thetas) < 1e-3 * unit
    return near & np.isin(np.arange(len(NAMES)), likelihood.free)


def standard_errors(likelihood: Likelihood, thetas: np.ndarray) -> np.ndarray:
    """White's (1982) sandwich, with the scores of a month added up across assets.

    It is NaN for a parameter that is held, on a bound, or along a flat direction.
    """
    errors = np.full(thetas.shape, np.nan)
    inner = likelihood.vector(on_bound(likelihood, thetas)) == 0
    if not inner.any():
        return errors
    curvature, scores = _derivatives(likelihood, thetas)
    inner &= np.isfinite(curvature).all(axis=0) & (np.diag(curvature) > 0)
    scale = 1 / np.sqrt(np.diag(curvature)[inner])
    strengths, axes = np.linalg.eigh(curvature[np.ix_(inner, inner)] * np.outer(scale, scale))
    curved = strengths > _FLAT
    inverse = (axes[:, curved] / strengths[curved]) @ axes[:, curved].T
    spread = scale * np.linalg.norm(scores[:, inner] * scale @ inverse, axis=0)
    flat = (axes[:, ~curved] ** 2).sum(axis=1) > 1e-3
    vector = np.full(len(inner), np.nan)
    vector[inner] = np.where(flat, np.nan, spread)
    errors[:, likelihood.free] = vector[likelihood.slots]
    return errors


def _derivatives(likelihood: Likelihood, thetas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Minus the Hessian, and each calendar month's score, by central differences."""
    assets, size = likelihood.panel.assets, likelihood.slots.max() + 1
    first = min(asset.first_month for asset in assets)
    months = max(asset.first_month + len(asset.months) for asset in assets) - first
    curvature, scores = np.zeros((size, size)), np.zeros((months, size))
    for column, position in enumerate(likelihood.free):
        nudge = np.zeros_like(thetas)
        nudge[:, position] = steps = _STEP * likelihood.limits[2][:, position]
        with np.errstate(invalid="ignore"):
            change = likelihood.slopes(thetas + nudge)[1] - likelihood.slopes(thetas - nudge)[1]
        for i, (asset, slots) in enumerate(zip(assets, likelihood.slots, strict=True)):
            curvature[slots, slots[column]] -= change[i] / (2 * steps[i])
            up, down = (run_filter(thetas[i] + s * nudge[i], asset.months).terms for s in (1, -1))
            rows = asset.first_month - first + np.arange(len(up))
            scores[rows, slots[column]] += (up - down) / (2 * steps[i])
    return (curvature + curvature.T) / 2, scores


def profiles(
    likelihood: Likelihood, peak: Optimum, errors: np.ndarray, progress: Progress
) -> tuple[pd.DataFrame, list[Optimum]]:
    """Hold each parameter at values around its estimate, and fit the others again.

    A panel has profiles of its shared parameters only. Also returns each point's optimum.
    """
    rows, points = [], []
    positions = [k for k in likelihood.free if k < SHARED or len(likelihood.panel) == 1]
    for done, position in enumerate(positions, 1):
        centre, found = peak.point[0, position], [peak]
        for end in _ends(likelihood, centre, position, errors[0, position]):
            point = peak
            for value in np.linspace(centre, end, _PROFILE_POINTS + 1)[1:]:
                point = likelihood.holding({position: value}).climb(point.point, tolerance=1e-8)
                if not np.isfinite(point.loglikelihood):
                    break
                found.append(point)
        found.sort(key=lambda point: point.point[0, position])
        rows += [
            (NAMES[position], x.point[0, position], -x.loss, is_degenerate(likelihood, x.point))
            for x in found
        ]
        points += found
        progress("Profiling", done / len(positions))
    return pd.DataFrame(rows, columns=["parameter", "value", "score", "degenerate"]), points


def _ends(likelihood: Likelihood, centre: float, position: int, error: float) -> list[float]:
    low, high, unit = likelihood.limits[:, 0, position]
    reach = 3.5 * error if error < unit else unit / 2
    ends = [centre - reach, centre + reach]
    if position == VALUE_VOL:  # its profile is far from a parabola: go from none to the price's
        ends = [low, max(unit, ends[1])]
    return [end for end in np.clip(ends, low, high) if abs(end - centre) > 1e-3 * reach]
