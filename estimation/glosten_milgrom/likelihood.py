"""The likelihood of what the market maker sees: three point processes that share one belief.

Buys arrive at beta (1 + p tHB + (1 - p) tLB), sells likewise, and the announcement at r.
"""

import math
from typing import NamedTuple

import numpy as np

from markets.compute.jit import inline, kernel
from markets.glosten_milgrom import newton
from markets.glosten_milgrom.curves import Curves, local
from markets.glosten_milgrom.flow import gain

_NODES = 801  # its rates are within 3e-5 of the finest grid's
_SETTLED = 60.0  # log-odds, beyond which the rates no longer change


class Events(NamedTuple):
    """Orders and announcements, episode by episode."""

    wait: np.ndarray  # the time since the event before, or since the episode's start
    action: np.ndarray  # +1 for a buy, -1 for a sell, and 0 for the announcement
    # Whether it opens an episode. One without an announcement ends at its last order.
    first: np.ndarray


class Trace(NamedTuple):
    """For each event: the price after it, the rates before it, and their integral over its wait."""

    price: np.ndarray
    buy_rate: np.ndarray
    sell_rate: np.ndarray
    expected_events: np.ndarray
    loglikelihood: float


def follow(events: Events, r: float, beta: float, prior: float, softening: float) -> Trace:
    rho = float(f"{r / beta:.12g}")  # so that equal ratios share one solution
    solution, out = newton.solve(rho, softening, _NODES), np.empty((4, len(events.wait)))
    scaled, start = events._replace(wait=beta * events.wait), math.log(prior / (1 - prior))
    _follow(solution.curves, solution.longest_step, start, scaled, out)
    price, buys, sells, expected = out[0], beta * out[1], beta * out[2], out[3] + r * events.wait
    rates = np.where(events.action == 0, r, np.where(events.action > 0, buys, sells))
    return Trace(price, buys, sells, expected, float(np.log(rates).sum() - expected.sum()))


def without_insider(events: Events) -> float:
    """The highest log-likelihood of noise and announcements alone, at constant rates."""
    total, orders = events.wait.sum(), np.count_nonzero(events.action)
    ends = len(events.action) - orders
    parts = ((orders, 2 * total), (ends, total))
    return float(sum(count * (math.log(count / time) - 1) for count, time in parts if count))


@inline
def _seen(curves: Curves, x: float) -> tuple[float, float, float, float, float]:
    up, down, drift, high_buys, high_sells, low_buys, low_sells = local(
        curves.jump, curves.bluff, x
    )
    p = 1 / (1 + math.exp(-x))
    buys, sells = 1 + p * high_buys + (1 - p) * low_buys, 1 + p * high_sells + (1 - p) * low_sells
    return drift, buys, sells, up, down


@kernel
def _follow(curves: Curves, longest: float, start: float, events: Events, out: np.ndarray) -> None:
    x = start
    for i in range(len(events.wait)):
        x, left, expected = start if events.first[i] else x, events.wait[i], 0.0
        while left > 0:
            m1, b1, s1, _, _ = _seen(curves, x)
            step = left if abs(x) > _SETTLED or m1 == 0 else min(left, longest)
            m2, b2, s2, _, _ = _seen(curves, x + step * m1 / 2)
            m3, b3, s3, _, _ = _seen(curves, x + step * m2 / 2)
            m4, b4, s4, _, _ = _seen(curves, x + step * m3)
            expected += step * gain((b1 + s1, b2 + s2, b3 + s3, b4 + s4), 1.0)
            x, left = x + step * gain((m1, m2, m3, m4), 1.0), left - step
        _, out[1, i], out[2, i], up, down = _seen(curves, x)
        x += up if events.action[i] > 0 else -down if events.action[i] < 0 else 0.0
        out[0, i], out[3, i] = 1 / (1 + math.exp(-x)), expected
