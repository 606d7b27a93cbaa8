"""The exact likelihood of a tape (section 3), with days in the vector lanes.

A day's state is X and Y: the likelihood of its actions under no event, over that under good
and under bad news. An action multiplies each by one of a few constants, so a period costs
no logarithm and no branch. Their powers of two are set aside often enough that no day, however
long, can overflow.

A point is (alpha, delta, mu, epsilon, q). The regimes do not depend on delta, so a pass
over the tape serves every value of it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from markets.cipriani_guarino.kernel import likelihood_ratio, thresholds
from markets.compute.jit import inline, kernel

NAMES = ("event_prob", "good_news_prob", "informed_share", "noise_trade_prob", "signal_precision")
ALPHA, DELTA, MU, EPSILON, Q = range(5)

_LANES, _VECTOR = 64, 8
_CLOSED = 2  # in place of an action, once a lane's day has ended
# X and Y start a stretch within 2^+-600, and move by 2^250 at most. One that was raised to
# the floor thus stays negligible, and two that were lowered together stay above any threshold.
_REACH, _DRIFT = 600, 250


class Actions(NamedTuple):
    """A tape: day d runs from `starts[d]` to `starts[d + 1]` of `actions`."""

    actions: np.ndarray
    starts: np.ndarray

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.starts)

    def by_day(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.starts[:-1], dtype=np.int64)

    def openings(self, periods: int) -> "Actions":
        """The first so many periods of each day."""
        lengths = self.lengths.clip(max=periods)
        starts = np.r_[0, np.cumsum(lengths)]
        rows = np.arange(starts[-1]) + np.repeat((self.starts - starts)[:-1], lengths)
        return Actions(self.actions[rows], starts)


class Days(NamedTuple):
    """A tape laid out for the kernel: longest days first, in blocks that fill the lanes."""

    actions: np.ndarray  # one row a period, and one column a day of the block
    first_rows: np.ndarray  # where each block starts, and where the last ends
    counts: np.ndarray  # each day's sells, no-trades and buys


def pack(actions: np.ndarray, starts: np.ndarray) -> Days:
    """Day d of `actions` runs from `starts[d]` to `starts[d + 1]`."""
    lengths = np.diff(starts)
    order = np.argsort(-lengths, kind="stable")
    lanes = _whole_vectors(min(len(order), _LANES))
    first_rows = np.r_[0, np.cumsum(lengths[order[::lanes]])]
    rows = np.full((first_rows[-1], lanes), _CLOSED, dtype=np.int8)
    counts = np.empty((len(order), 3), dtype=np.int64)
    _fill_lanes(actions, starts, order, Days(rows, first_rows, counts))
    return Days(rows, first_rows, counts)


@inline
def _whole_vectors(days: int) -> int:
    """The lanes to run for so many days; one or two are quicker alone."""
    return days if days <= 2 else -(-days // _VECTOR) * _VECTOR


@kernel
def _fill_lanes(actions: np.ndarray, starts: np.ndarray, order: np.ndarray, out: Days) -> None:
    out.counts[:], lanes = 0, out.actions.shape[1]
    for rank, day in enumerate(order):
        first = out.first_rows[rank // lanes] - starts[day]
        for t in range(starts[day], starts[day + 1]):
            out.actions[first + t, rank % lanes] = actions[t]
            out.counts[rank, actions[t] + 1] += 1


@inline
def _exponent(x: float) -> Any:
    return (np.float64(x).view(np.int64) >> 52) - 1023


@inline
def _with_exponent(x: float, exponent: int) -> float:
    fraction = np.float64(x).view(np.int64) & (2**52 - 1)
    return np.int64(fraction | ((exponent + 1023) << 52)).view(np.float64)


@kernel
def _advance(point: np.ndarray, actions: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
    """Take every lane through some periods."""
    mu, epsilon, q = point[MU], point[EPSILON], point[Q]
    wrong, abstains, herds = thresholds(mu, epsilon, q)
    calm = (1 - point[ALPHA]) / point[ALPHA]
    against, along = calm * wrong, calm * q
    # The factor for a trade that nobody informed makes, or a right, a wrong or either signal.
    noise = 1 / likelihood_ratio(mu, epsilon, 1, 0.0)
    right = 1 / likelihood_ratio(mu, epsilon, 1, q)
    mistaken = 1 / likelihood_ratio(mu, epsilon, 1, 1 - q)
    herd = 1 / likelihood_ratio(mu, epsilon, 1, 1.0)
    right_abstains = 1 / likelihood_ratio(mu, epsilon, 0, q)
    mistaken_abstains = 1 / likelihood_ratio(mu, epsilon, 0, 1 - q)
    for period in range(len(actions)):
        for lane in range(len(x)):
            action, old_x, old_y = actions[period, lane], x[lane], y[lane]
            # Mirror the lanes in which bad news leads, so that one set of cases serves both.
            up = old_y > old_x
            leader, trailer = min(old_x, old_y), max(old_x, old_y)
            pressure = against * trailer - along * leader
            pressed, herding = pressure > abstains, pressure > herds
            waits = pressed ^ herding
            for_leader = mistaken_abstains if waits else noise
            for_trailer = right_abstains if waits else noise
            if action != 0:
                for_leader = noise if pressed else mistaken
                for_trailer = noise if pressed else right
            if ((action == 1) & up) | ((action == -1) & ~up):
                for_leader = herd if herding else right
                for_trailer = herd if herding else mistaken
            if action == _CLOSED:
                for_leader = for_trailer = 1.0
            x[lane] = old_x * (for_leader if up else for_trailer)
            y[lane] = old_y * (for_trailer if up else for_leader)


@kernel
def _set_aside(x: np.ndarray, y: np.ndarray, x_aside: np.ndarray, y_aside: np.ndarray) -> None:
    """Bring X and Y back within reach. The true X is always x times 2^x_aside."""
    for lane in range(len(x)):
        x_true, y_true = _exponent(x[lane]) + x_aside[lane], _exponent(y[lane]) + y_aside[lane]
        excess = max(0, max(x_true, y_true) - _REACH)
        x_kept, y_kept = max(x_true - excess, -_REACH), max(y_true - excess, -_REACH)
        x[lane], y[lane] = _with_exponent(x[lane], x_kept), _with_exponent(y[lane], y_kept)
        x_aside[lane], y_aside[lane] = x_true - x_kept, y_true - y_kept


@kernel
def _aligned(length: int) -> np.ndarray:
    """An array that starts on a cache line, so that no vector straddles two."""
    room = np.empty(length + _VECTOR)
    skipped = -np.int64(room.ctypes.data) // 8 % _VECTOR
    return room[skipped : skipped + length]


@inline
def _scaled(mantissa: float, exponent: int) -> float:
    """2^exponent over a mantissa from 1 to 2, or 0 where that is negligible."""
    return _with_exponent(1.0, max(exponent, -900)) / mantissa if exponent > -900 else 0.0


@kernel
def weigh(days: Days, point: np.ndarray, weights: np.ndarray) -> float:
    """Fill rows of each day's likelihood under good news, bad news and no event.

    They are scaled day by day; the log of the product of the scales is returned.
    """
    mu, epsilon, quiet = point[MU], point[EPSILON], days.counts[:, 1].sum()
    total = quiet * math.log1p(-epsilon) + (days.counts.sum() - quiet) * math.log(epsilon / 2)
    if point[Q] == 1:
        return total + _weigh_counts(days.counts, point, weights)

    rarest = min(epsilon / 2, 1 - epsilon)
    stretch = int(_DRIFT / math.log2(max(1 / (1 - mu), 1 - mu + mu / rarest, 1.01)))
    floor = 0 if point[ALPHA] < 1 else -(2**60)  # a day without an event cannot set the scale
    lanes = days.actions.shape[1]
    x, y = _aligned(lanes), _aligned(lanes)
    x_aside, y_aside = np.empty(lanes, np.int64), np.empty(lanes, np.int64)
    doublings = 0
    for block in range(len(days.first_rows) - 1):
        x[:], y[:], x_aside[:], y_aside[:] = 1.0, 1.0, 0, 0
        end, open_days = days.first_rows[block + 1], lanes
        for row in range(days.first_rows[block], end, stretch):
            while days.actions[row, open_days - 1] == _CLOSED:
                open_days -= 1
            used = _whole_vectors(open_days)
            _advance(point, days.actions[row : min(end, row + stretch)], x[:used], y[:used])
            _set_aside(x, y, x_aside, y_aside)
        first = block * lanes
        for lane in range(min(lanes, len(days.counts) - first)):
            good, bad = -_exponent(x[lane]) - x_aside[lane], -_exponent(y[lane]) - y_aside[lane]
            top = max(good, bad, floor)
            weights[0, first + lane] = _scaled(_with_exponent(x[lane], 0), good - top)
            weights[1, first + lane] = _scaled(_with_exponent(y[lane], 0), bad - top)
            weights[2, first + lane] = _scaled(1.0, floor - top)
            doublings += top
    return total + doublings * math.log(2)


@kernel
def _weigh_counts(counts: np.ndarray, point: np.ndarray, weights: np.ndarray) -> float:
    """With q = 1 nobody herds, and only the counts matter (Easley, Kiefer and O'Hara, 1997)."""
    noise = math.log1p(-point[MU])
    informed = math.log(likelihood_ratio(point[MU], point[EPSILON], 1, 1.0))
    none, total = 0.0 if point[ALPHA] < 1 else -math.inf, 0.0
    for day in range(len(counts)):
        sells, quiet, buys = counts[day]
        good = buys * informed + (sells + quiet) * noise
        bad = sells * informed + (buys + quiet) * noise
        top = max(good, bad, none)
        weights[0, day], weights[1, day] = math.exp(good - top), math.exp(bad - top)
        weights[2, day] = math.exp(none - top)
        total += top
    return total


@kernel
def mix(weights: np.ndarray, alpha: float, delta: float) -> float:
    """The rest of the log-likelihood: the three kinds of day, mixed by their priors."""
    total, product = 0.0, 1.0
    for day in range(weights.shape[1]):
        event = delta * weights[0, day] + (1 - delta) * weights[1, day]
        product *= alpha * event + (1 - alpha) * weights[2, day]
        if product < 1e-250:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@kernel
def loglikelihoods(days: Days, points: np.ndarray) -> np.ndarray:
    """The log-likelihood at each row of `points`."""
    weights, out = np.empty((3, len(days.counts))), np.empty(len(points))
    for row, point in enumerate(points):
        out[row] = weigh(days, point, weights) + mix(weights, point[ALPHA], point[DELTA])
    return out
