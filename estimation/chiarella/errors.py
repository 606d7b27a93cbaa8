"""Standard errors and profile likelihoods around a peak."""

import numpy as np
import pandas as pd

from estimation.chiarella.filters import run_filter
from estimation.chiarella.likelihood import Peak, Search
from estimation.chiarella.search import is_degenerate
from estimation.chiarella.series import NAMES, SHARED, VALUE_VOL
from estimation.progress import Progress

_STEP = 1e-4  # in a parameter's unit
_FLAT = 1e-6  # an eigenvalue of the curvature, once its diagonal is 1
_PROFILE_POINTS = 5  # on each side


def on_bound(search: Search, thetas: np.ndarray) -> np.ndarray:
    """By asset and parameter: whether a free one sits at an end of its range."""
    low, high, unit = search.limits
    near = np.minimum(thetas - low, high - thetas) < 1e-3 * unit
    return near & np.isin(np.arange(len(NAMES)), search.free)


def standard_errors(search: Search, thetas: np.ndarray) -> np.ndarray:
    """White's (1982) sandwich, with the scores of a month added up across assets.

    It is NaN for a parameter that is held, on a bound, or along a flat direction.
    """
    errors = np.full(thetas.shape, np.nan)
    inner = search.vector(on_bound(search, thetas)) == 0
    if not inner.any():
        return errors
    curvature, scores = _derivatives(search, thetas)
    inner &= np.isfinite(curvature).all(axis=0) & (np.diag(curvature) > 0)
    scale = 1 / np.sqrt(np.diag(curvature)[inner])
    strengths, axes = np.linalg.eigh(curvature[np.ix_(inner, inner)] * np.outer(scale, scale))
    curved = strengths > _FLAT
    inverse = (axes[:, curved] / strengths[curved]) @ axes[:, curved].T
    spread = scale * np.linalg.norm(scores[:, inner] * scale @ inverse, axis=0)
    flat = (axes[:, ~curved] ** 2).sum(axis=1) > 1e-3
    vector = np.full(len(inner), np.nan)
    vector[inner] = np.where(flat, np.nan, spread)
    errors[:, search.free] = vector[search.slots]
    return errors


def _derivatives(search: Search, thetas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Minus the Hessian, and each calendar month's score, by central differences."""
    assets, size = search.panel.assets, search.slots.max() + 1
    first = min(asset.first_month for asset in assets)
    months = max(asset.first_month + len(asset.months) for asset in assets) - first
    curvature, scores = np.zeros((size, size)), np.zeros((months, size))
    for column, position in enumerate(search.free):
        nudge = np.zeros_like(thetas)
        nudge[:, position] = steps = _STEP * search.limits[2][:, position]
        with np.errstate(invalid="ignore"):
            change = search.slopes(thetas + nudge)[1] - search.slopes(thetas - nudge)[1]
        for i, (asset, slots) in enumerate(zip(assets, search.slots, strict=True)):
            curvature[slots, slots[column]] -= change[i] / (2 * steps[i])
            up, down = (run_filter(thetas[i] + s * nudge[i], asset.months).terms for s in (1, -1))
            rows = asset.first_month - first + np.arange(len(up))
            scores[rows, slots[column]] += (up - down) / (2 * steps[i])
    return (curvature + curvature.T) / 2, scores


def profiles(
    search: Search, peak: Peak, errors: np.ndarray, progress: Progress
) -> tuple[pd.DataFrame, list[Peak]]:
    """Hold each parameter at values around its estimate, and fit the others again.

    A panel has profiles of its shared parameters only. Also returns each point's optimum.
    """
    rows, points = [], []
    positions = [k for k in search.free if k < SHARED or len(search.panel) == 1]
    for done, position in enumerate(positions, 1):
        centre, found = peak.thetas[0, position], [peak]
        for end in _ends(search, centre, position, errors[0, position]):
            point = peak
            for value in np.linspace(centre, end, _PROFILE_POINTS + 1)[1:]:
                point = search.holding({position: value}).climb(point.thetas, tolerance=1e-8)
                if not np.isfinite(point.loglikelihood):
                    break
                found.append(point)
        found.sort(key=lambda point: point.thetas[0, position])
        rows += [
            (NAMES[position], thetas[0, position], score, is_degenerate(search, thetas))
            for thetas, score, _ in found
        ]
        points += found
        progress("Profiling", done / len(positions))
    return pd.DataFrame(rows, columns=["parameter", "value", "score", "degenerate"]), points


def _ends(search: Search, centre: float, position: int, error: float) -> list[float]:
    low, high, unit = search.limits[:, 0, position]
    reach = 3.5 * error if error < unit else unit / 2
    ends = [centre - reach, centre + reach]
    if position == VALUE_VOL:  # its profile is far from a parabola: go from none to the price's
        ends = [low, max(unit, ends[1])]
    return [end for end in np.clip(ends, low, high) if abs(end - centre) > 1e-3 * reach]
