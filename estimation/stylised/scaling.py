"""Structure functions and their exponents: equations (13) and (14)."""

import numpy as np

from markets.compute.jit import reduction

ORDERS = np.arange(1, 7)
HORIZONS = 2 ** np.arange(7)
# Fat tails alone bend the exponents at short horizons, so the test leaves those out.
SHORTEST_TESTED = 8


def structure_functions(returns: np.ndarray) -> np.ndarray:
    """M_q(tau) by horizon and order, with the drift taken out."""
    path = np.append(0.0, (returns - returns.mean()).cumsum())
    return np.array([_mean_powers(path[horizon:], path[:-horizon]) for horizon in HORIZONS])


def exponents(functions: np.ndarray, shortest: int = 1) -> np.ndarray:
    """xi_q, from the horizons of at least `shortest`."""
    used = shortest <= HORIZONS
    logs = np.log(HORIZONS[used]) - np.log(HORIZONS[used]).mean()
    return logs @ np.log(functions[used]) / (logs @ logs)


def concavity(functions: np.ndarray) -> float:
    """2 xi_2 - xi_4: 0 for one scaling law, and 4 lambda^2 for a multifractal random walk."""
    found = exponents(functions, SHORTEST_TESTED)
    return float(2 * found[1] - found[3])


@reduction
def _mean_powers(later: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    first = second = third = fourth = fifth = sixth = 0.0
    for i in range(len(later)):
        size = abs(later[i] - earlier[i])
        square = size * size
        first, second, third = first + size, second + square, third + square * size
        fourth += square * square
        fifth += square * square * size
        sixth += square * square * square
    return np.array([first, second, third, fourth, fifth, sixth]) / len(later)
