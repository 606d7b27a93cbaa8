"""The limit cycle of the continuous-time system (3.3) and (4.1), without noise or drift."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp
from scipy.optimize import OptimizeResult, brentq

from markets.chiarella.params import ChiarellaParams as Params
from markets.chiarella.stability import outer_rest, value_demand
from markets.errors import ParameterError

_FARTHEST = 1e4  # a log mispricing
_LONGEST_TURN = 1e6  # months
_SCAN = 24
_SMALLEST = 1e-5  # of the amplitudes scanned, as a share of the largest
_POINTS = 401
_Event = Callable[[float, np.ndarray], float]


class Cycle(NamedTuple):
    """One period, from where the trend turns negative."""

    month: np.ndarray
    mispricing: np.ndarray
    trend: np.ndarray


def largest_swing(params: Params) -> float | None:
    """A mispricing where fundamentalists outweigh any trend; None if they never do."""
    gap = 1e-6
    while gap < _FARTHEST:
        if value_demand(params, gap) > abs(params.trend_weight):
            return gap
        gap *= 1.2
    return None


def limit_cycle(params: Params) -> Cycle | None:
    """The outermost stable cycle: a mispricing to which one whole turn comes back.

    Turns are searched, not (3.6) assumed, so this holds for any demand.
    """
    top, rest = largest_swing(params), outer_rest(params) or 0.0
    if top is None or params.trend_saturation * params.trend_weight <= 1:
        return None  # without that much feedback, every swing loses energy
    rest = rest if rest < top else 0.0

    def gain(start: float) -> float:
        turn = _turn(params, start, rest)
        return (rest if turn is None else turn[1].y[0, -1]) - start

    outer = None
    for start in rest + (top - rest) * np.geomspace(1, _SMALLEST, _SCAN):
        if gain(start) < 0:
            outer = start
        elif outer is not None:
            found = brentq(gain, start, outer, xtol=1e-12 * top, rtol=1e-9)
            if abs(gain(found)) < 1e-5 * (found - rest) and (turn := _turn(params, found, rest)):
                months, (down, up) = np.linspace(0, turn[1].t[-1], _POINTS), turn
                early = months <= down.t[-1]
                return Cycle(months, *np.hstack([down.sol(months[early]), up.sol(months[~early])]))
            outer = None
    return None


def flow(params: Params, mispricing: float, trend: float, months: np.ndarray) -> np.ndarray:
    """The mispricing and the trend at the given times, from a start at time 0."""
    result = _integrate(params, [mispricing, trend], (0, months[-1]), 1e-12)
    if result.t_events[0].size:
        raise ParameterError(
            f"The price runs away from the value by month {result.t[-1]:.0f}: nothing pulls it "
            "back. Make value_weight or cubic_weight positive."
        )
    return result.sol(months)


def _turn(
    params: Params, start: float, rest: float
) -> tuple[OptimizeResult, OptimizeResult] | None:
    """The half with a negative trend, then the other; None if the swing dies on the way."""
    halves, state, now, tiny = [], np.array([start, 0.0]), 0.0, 1e-9 * (start - rest)

    def at_rest(_: float, y: np.ndarray) -> float:
        return abs(abs(y[0]) - rest) + abs(y[1]) - 1e3 * tiny

    for direction in (1, -1):
        stops = (_stop(lambda _, y: y[1], direction), _stop(at_rest, -1))
        half = _integrate(params, state, (now, now + _LONGEST_TURN), tiny / 100, *stops)
        if not half.t_events[1].size:
            return None
        halves.append(half)
        state, now = half.y[:, -1], half.t[-1]
    return halves[0], halves[1]


def _integrate(
    params: Params, start: ArrayLike, span: ArrayLike, error: float, *stops: _Event
) -> OptimizeResult:
    def velocity(_: float, y: np.ndarray) -> tuple[float, float]:
        following = params.trend_weight * math.tanh(params.trend_saturation * y[1])
        change = value_demand(params, -y[0]) + following
        return change, params.trend_decay * (change - y[1])

    events = [_stop(lambda _, y: abs(y[0]) - 2 * _FARTHEST, 1), *stops]
    options = {"rtol": 1e-10, "atol": error, "dense_output": True, "events": events}
    result = solve_ivp(velocity, span, start, "LSODA", **options)
    if not result.success:
        raise ParameterError(f"The system cannot be solved at these parameters: {result.message}")
    return result


def _stop(function: _Event, direction: int) -> _Event:
    function.__dict__.update(terminal=True, direction=direction)
    return function
