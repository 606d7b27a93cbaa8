"""Expectation-maximisation for linear demand, with the closed forms of appendix B.4."""

import math

import numpy as np

from estimation.chiarella.filters import run_filter, smooth
from estimation.chiarella.series import BETA, DRIFT, KAPPA, NOISE_VOL, START, VALUE_VOL
from markets.compute.jit import kernel


@kernel
def em_step(theta: np.ndarray, free: np.ndarray, months: np.ndarray) -> tuple[np.ndarray, float]:
    """Better values of the `free` parameters, and the log-likelihood of the old ones."""
    filtered = run_filter(theta, months)
    (mean, variance), with_next = smooth(filtered)
    new, steps = theta.copy(), len(months) - 1

    # Expected sums of products of the gap x = v - p, the chartists' u and the return r.
    xx = xu = uu = xr = ur = rr = count = moves = 0.0
    for t in range(steps):
        x, r, u = mean[t] - months[t, 0], months[t, 1], months[t, 2]
        if not np.isnan(r):
            xx, xu, uu = xx + x * x + variance[t], xu + x * u, uu + u * u
            xr, ur, rr, count = xr + x * r, ur + u * r, rr + r * r, count + 1
        moves += (mean[t + 1] - mean[t]) ** 2 + variance[t] + variance[t + 1] - 2 * with_next[t]

    if free[KAPPA] and free[BETA] and xx * uu > xu * xu:  # (B.14)
        new[KAPPA] = (uu * xr - xu * ur) / (xx * uu - xu * xu)
    elif free[KAPPA] and xx > 0:
        new[KAPPA] = (xr - new[BETA] * xu) / xx
    if free[BETA] and uu > 0:
        new[BETA] = (ur - new[KAPPA] * xu) / uu
    if free[NOISE_VOL]:  # (B.17)
        k, b = new[KAPPA], new[BETA]
        squares = rr + k * k * xx + b * b * uu + 2 * (k * b * xu - k * xr - b * ur)
        new[NOISE_VOL] = math.sqrt(max(squares, 0.0) / count)
    growth = (mean[steps] - mean[0]) / steps
    if free[DRIFT]:  # (B.18)
        new[DRIFT] = growth
    if free[VALUE_VOL]:  # (B.19), for a fixed drift too
        new[VALUE_VOL] = math.sqrt(max(moves / steps + new[DRIFT] * (new[DRIFT] - 2 * growth), 0.0))
    if free[START]:  # (B.20), with no drift before the first value
        new[START] = mean[0]
    return new, filtered.terms.sum()
