"""Solves the five conditions by Newton's method in log-odds, with beta = delta = 1.

With k, A and h as in `Curves`, their mirrors B(x) = A(-x) and l(x) = h(-x), and qa and qb the
ratios of 1 - p after a buy and a sell to 1 - p before:

    m = (1 + h)(e^B - 1) - (1 + l)(e^A - 1)                          the drift of x
    S = k + qb (1 - k(x - B))                                        the cost of a bluff

    waiting    m (k' - p k) + qa k(x + A) + qb k(x - B) - (2 + rho) k - h S = 0
    buying     qa (1 + k(x + A)) - k = 0
    bluffing   h = (1 - p) max(0, -S) / eps
"""

import contextlib
import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import splu

from markets.errors import ConvergenceError
from markets.glosten_milgrom.curves import REACH, Curves, longest_step, nodes, tabulate, weights

BLUFFING_BELOW = 0.5  # rho
USUAL_NODES = 3201
TOLERANCE = 1e-10
_COARSEST = 200  # intervals
_MOST_STEPS = 40
_LARGEST_CHANGE = 0.3
_SOFTEST = 3.0

Found = tuple[Curves, float]  # with the largest residual


class Solution(NamedTuple):
    """`coarser` is the solution on half the nodes, which shows the grid's error."""

    curves: Curves
    coarser: Curves
    residual: float
    longest_step: float


@functools.lru_cache(maxsize=64)
def solve(rho: float, softening: float, count: int = USUAL_NODES) -> Solution:
    """Start from Kyle's limit on a coarse grid, harden the bluffing, then double the nodes."""
    counts = [count, count // 2 + 1]
    while counts[-1] > 1.5 * _COARSEST:
        counts.append(counts[-1] // 4 * 2 + 1)
    eps = softening if rho < BLUFFING_BELOW else math.inf
    near = min(rho, 1.0)  # beyond that, Kyle's limit is too far off to start from
    first = polish(_from_kyle(near, counts[-1]), near, math.inf)
    first = follow(first, near, rho, lambda x, now: polish(x, now, math.inf))
    found = [_harden(first[0], rho, eps)]
    for size in reversed(counts[:-1]):
        found.append(_refine(found[-1][0], size, rho, eps))
    (coarser, _), (curves, residual) = found[-2:]
    return Solution(curves, coarser, residual, longest_step(curves))


def polish(curves: Curves, rho: float, eps: float) -> Found:
    """Newton's steps from a good start."""
    for _ in range(_MOST_STEPS):
        with np.errstate(all="ignore"):
            residuals, jacobian = _linearise(curves, rho, eps)
        size = float(np.abs(residuals).max())
        if size < TOLERANCE * max(1.0, rho, curves.value.max()):
            return curves, size
        try:
            change = -splu(jacobian).solve(residuals).reshape(-1, len(curves.value))
        except RuntimeError:  # singular, or not finite
            break
        largest = np.abs(change[:2] / curves[:2]).max()
        if not np.isfinite(largest):
            break
        moved = curves[: len(change)] + change * min(1.0, _LARGEST_CHANGE / largest)
        curves = Curves(
            moved[0], moved[1], np.maximum(moved[2], 0) if len(moved) > 2 else curves.bluff
        )
    raise ConvergenceError(
        f"The equilibrium was not found at r / beta = {rho:.4g}"
        + (f" and bluff_softening = {eps:.3g}" if eps < math.inf else "")
        + f": Newton's method stopped with a residual of {size:.1g} on {len(curves.value):,} nodes."
        + (" Raise bluff_softening." if eps < math.inf else " Bring the two rates closer.")
    )


def follow(found: Found, start: float, end: float, at: Callable[[Curves, float], Found]) -> Found:
    """Carry a solution as a parameter moves by factors of two, or by less after a failure."""
    stride = 2.0
    while start != end:
        trial = min(max(end, start / stride), start * stride)
        try:
            found, start = at(found[0], trial), trial
        except ConvergenceError:
            if (stride := math.sqrt(stride)) < 1.05:
                raise
    return found


def _harden(curves: Curves, rho: float, eps: float) -> Found:
    """From no bluffing to very soft bluffing, and from there to `eps`."""
    found = polish(curves._replace(bluff=np.zeros(len(curves.value))), rho, math.inf)
    if eps == math.inf:
        return found
    softest = max(eps, _SOFTEST)
    return follow(polish(found[0], rho, softest), softest, eps, lambda x, now: polish(x, rho, now))


def _refine(coarse: Curves, count: int, rho: float, eps: float) -> Found:
    table = tabulate(coarse, nodes(count))
    start = Curves(table[7], table[0], table[4])
    try:
        return polish(start, rho, eps)
    except ConvergenceError as error:
        if eps < math.inf:
            with contextlib.suppress(ConvergenceError):
                return _harden(start, rho, eps)
        raise error


def _from_kyle(rho: float, count: int) -> Curves:
    x = nodes(count)
    z = -np.sign(x) * special.ndtri(special.expit(-np.abs(x)))
    value = (math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2)) - z) / math.sqrt(rho)
    low, high = np.zeros(count), np.full(count, 4 * REACH)
    for _ in range(50):
        jump = (low + high) / 2
        pays = _odds_ratio(x, jump) * (1 + _reader(x, x + jump)[0] @ value) > value
        low, high = np.where(pays, jump, low), np.where(pays, high, jump)
    return Curves(value, jump, np.zeros(count))


def _odds_ratio(x: np.ndarray, shift: np.ndarray) -> np.ndarray:
    return np.exp(np.logaddexp(0, x) - np.logaddexp(0, x + shift))


def _reader(x: np.ndarray, points: np.ndarray) -> tuple[sparse.sparray, sparse.sparray]:
    """Matrices that give a curve and its slope at the points: level above x, a line below."""
    count, end = len(x), math.asinh(REACH)
    place = np.clip((np.arcsinh(points) / end + 1) * (count - 1) / 2, 0, count - 1)
    below = np.minimum(place.astype(int), count - 2)
    t = place - below
    levels = np.array(weights.py_func(t))
    slopes = np.array(weights.py_func(t + 1e-20j)).imag * 1e20  # a complex step is exact
    slopes *= (count - 1) / (2 * end * np.hypot(1, points)) * (points < REACH)
    under, line = points < -REACH, np.array([[0], [-1], [1], [0]]) / (x[1] - x[0])
    slopes[:, under] = line
    levels[:, under] += line * (points[under] + REACH)
    columns, rows = below + np.arange(-1, 3)[:, None], np.tile(np.arange(count), 4)
    for own in (levels, slopes):  # a node beyond an end continues the line through the last two
        for ghost, last, inner in ((0, 1, 2), (3, 2, 1)):
            outside = own[ghost] * ((columns[ghost] < 0) | (columns[ghost] >= count))
            own[[ghost, last, inner]] += outside * np.array([[-1], [2], [-1]])
    where = (rows, columns.clip(0, count - 1).ravel())
    return tuple(sparse.csr_array((own.ravel(), where), (count, count)) for own in (levels, slopes))


def _upwind(x: np.ndarray, drift: np.ndarray) -> sparse.sparray:
    """d/dx from three nodes on the side that the belief moves to; two beside an end."""
    count, own = len(x), np.arange(len(x))
    side = np.where((drift > 0) | (own == 0), 1, -1)
    room = np.where(side > 0, count - 1 - own, own)
    stencils = np.array([[0, 0, 0], [-1, 1, 0], [-1.5, 2, -0.5]])[np.minimum(room, 2)].T
    stencils *= side * (count - 1) / (2 * math.asinh(REACH) * np.hypot(1, x))
    columns = (own + side * np.arange(3)[:, None]).clip(0, count - 1)
    return sparse.csr_array((stencils.ravel(), (np.tile(own, 3), columns.ravel())), (count, count))


def _linearise(curves: Curves, rho: float, eps: float) -> tuple[np.ndarray, sparse.sparray]:
    """The residuals, and their Jacobian in k, A and, with bluffing, h."""
    (k, up, h), x, diagonal = curves, nodes(len(curves.value)), sparse.diags_array
    down, low, p = up[::-1], h[::-1], special.expit(x)
    mirror = sparse.eye_array(len(x), format="csr")[::-1]
    qa, qb = _odds_ratio(x, up), _odds_ratio(x, -down)
    (at_ask, ask_slope), (at_bid, bid_slope) = _reader(x, x + up), _reader(x, x - down)
    ka, kb = at_ask @ k, at_bid @ k
    drift = (1 + h) * np.expm1(down) - (1 + low) * np.expm1(up)
    growth = _upwind(x, drift) - diagonal(p)
    slope, cost = growth @ k, k + qb * (1 - kb)

    ask, bid = special.expit(x + up), special.expit(x - down)
    bought, sold = diagonal(qa) @ at_ask, diagonal(qb) @ at_bid  # qa ka and qb kb, in k
    bought_up, sold_down = qa * (ask_slope @ k - ask * ka), qb * (bid * kb - bid_slope @ k)
    cost_k, cost_down = sparse.eye_array(len(x)) - sold, qb * bid - sold_down
    residuals = [drift * slope + qa * ka + qb * kb - (2 + rho) * k - h * cost, qa * (1 + ka) - k]
    in_down = slope * (1 + h) * np.exp(down) + sold_down - h * cost_down
    blocks = [
        [
            diagonal(drift) @ growth
            + bought
            + sold
            - diagonal(h) @ cost_k
            - diagonal(np.full(len(x), 2.0 + rho)),
            diagonal(bought_up - slope * (1 + low) * np.exp(up)) + diagonal(in_down) @ mirror,
        ],
        [bought - sparse.eye_array(len(x)), diagonal(bought_up - qa * ask)],
    ]
    if eps < math.inf:
        eager = special.expit(-x) * (cost < 0) / eps
        residuals.append(h + eager * cost)
        in_h = diagonal(slope * np.expm1(down) - cost) - diagonal(slope * np.expm1(up)) @ mirror
        blocks[0].append(in_h)
        blocks[1].append(None)
        by_cost = [diagonal(eager) @ cost_k, diagonal(eager * cost_down) @ mirror]
        blocks.append([*by_cost, sparse.eye_array(len(x))])
    return np.concatenate(residuals), sparse.block_array(blocks, format="csc")
