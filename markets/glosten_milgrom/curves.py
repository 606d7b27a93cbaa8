"""A solved equilibrium as functions of the log-odds x, in units where beta = delta = 1.

It is stored for the insider who knows that the value is 1. The other is its mirror image.
Quotes, drift and rates all follow from the same two curves, so Bayes' rule holds exactly
between the nodes too.
"""

import math
from typing import NamedTuple

import numpy as np

from markets.compute.jit import inline, kernel

REACH = 40.0  # of the nodes, in log-odds
_END = math.asinh(REACH)


class Curves(NamedTuple):
    """At nodes x = sinh(u), with u evenly spaced."""

    value: np.ndarray  # k = V / (1 - p).
    jump: np.ndarray  # A, the rise in log-odds at a buy.
    bluff: np.ndarray  # h, the rate at which this insider sells.


def nodes(count: int) -> np.ndarray:
    x = np.sinh(np.linspace(-_END, _END, count))
    return (x - x[::-1]) / 2  # exactly symmetric


@inline
def locate(x: float, count: int) -> tuple[int, float]:
    """The node below x and the share of the way to the next; the ends hold beyond the reach."""
    place = min(max((math.asinh(x) / _END + 1) * (count - 1) / 2, 0.0), count - 1.0)
    below = min(int(place), count - 2)
    return below, place - below


@inline
def weights(t: float) -> tuple[float, float, float, float]:
    """Catmull and Rom's cubic, on the two nodes either side."""
    s = 1 - t
    return -t * s * s / 2, s * (1 + t - 1.5 * t * t), t * (1 + s - 1.5 * s * s), -t * t * s / 2


@inline
def _cubic(values: np.ndarray, below: int, t: float) -> float:
    low, high = values[below], values[below + 1]
    before = values[below - 1] if below > 0 else 2 * low - high
    after = values[below + 2] if below + 2 < len(values) else 2 * high - low
    first, second, third, fourth = weights(t)
    return first * before + second * low + third * high + fourth * after


@kernel
def local(jump: np.ndarray, bluff: np.ndarray, x: float) -> tuple[float, ...]:
    """At one belief: the jumps up and down, the drift, then H's and L's rates of buys and sells."""
    below, t = locate(x, len(jump))
    mirror = len(jump) - 2 - below
    up, down = _cubic(jump, below, t), _cubic(jump, mirror, 1 - t)
    high_sells = (1 - t) * bluff[below] + t * bluff[below + 1]
    low_buys = t * bluff[mirror] + (1 - t) * bluff[mirror + 1]
    high_buys = (1 + low_buys) * math.exp(up) - 1
    low_sells = (1 + high_sells) * math.exp(down) - 1
    drift = (low_buys + low_sells) - (high_buys + high_sells)
    return up, down, drift, high_buys, high_sells, low_buys, low_sells


@kernel
def tabulate(curves: Curves, points: np.ndarray) -> np.ndarray:
    """A row for each result of `local`, and then one for k."""
    out, value = np.empty((8, len(points))), curves.value
    first_gap = REACH + math.sinh(_END * (2 / (len(value) - 1) - 1))
    for i in range(len(points)):
        found = local(curves.jump, curves.bluff, points[i])
        for field in range(7):
            out[field, i] = found[field]
        below, t = locate(points[i], len(value))
        beyond = min(points[i] + REACH, 0.0) * (value[1] - value[0]) / first_gap
        out[7, i] = _cubic(value, below, t) + beyond
    return out


def longest_step(curves: Curves) -> float:
    """A time over which neither the drift nor the rates change by more than about a tenth."""
    x = nodes(101)
    drift, high_buys = tabulate(curves, x)[2:4]
    slopes = np.abs(np.gradient(drift, x)), np.abs(drift * np.gradient(high_buys, x) / high_buys)
    return float(0.1 / max(slopes[0].max(), slopes[1].max()))
