"""The speculators' correlated signals, for the agent engine.

Each covariance S is given by a root R, with S = R R'. Signals are R z for independent
standard normal z, conditioned so that the orders add up to the day's aggregate shock.
"""

import math
from typing import Protocol

import numpy as np
from scipy import sparse

from markets.errors import ParameterError


class Root(Protocol):
    """A square root R of the herders' signal covariance."""

    def times(self, vector: np.ndarray) -> np.ndarray: ...

    def transposed_times(self, vector: np.ndarray) -> np.ndarray: ...


class NeighbourhoodRoot:
    """Our extension to any graph; on the complete graph it is equation (3).

        delta_i = (z_i + theta * mean of z over i and its neighbours) / sqrt(1 + u / n_i)

    with n_i the size of that neighbourhood, u = N rho / (1 - rho), theta = sqrt(1 + u) - 1.
    """

    def __init__(self, links: sparse.csr_array | None, herders: int, correlation: float) -> None:
        self._links = links
        self._sizes = herders if links is None else np.diff(links.indptr) + 1
        u = herders * correlation / (1 - correlation)
        self._theta = math.sqrt(1 + u) - 1
        self._deviations = np.sqrt(1 + u / self._sizes)

    def times(self, vector: np.ndarray) -> np.ndarray:
        return (vector + self._theta * self._sums(vector) / self._sizes) / self._deviations

    def transposed_times(self, vector: np.ndarray) -> np.ndarray:
        scaled = vector / self._deviations
        return scaled + self._theta * self._sums(scaled / self._sizes)

    def _sums(self, vector: np.ndarray) -> np.ndarray:
        return vector.sum() if self._links is None else vector + self._links @ vector


class PairwiseRoot:
    """Equation (12): a correlation of its own for every pair, listed by rows."""

    def __init__(self, herders: int, correlations: np.ndarray) -> None:
        covariance = np.eye(herders)
        covariance[~np.tri(herders, dtype=bool)] = correlations
        try:
            self._root = np.linalg.cholesky(covariance.T)  # reads the lower triangle only
        except np.linalg.LinAlgError:
            raise ParameterError(
                "Today's correlations are not a valid covariance. Lower jitter or herding_max."
            ) from None

    def times(self, vector: np.ndarray) -> np.ndarray:
        return self._root @ vector

    def transposed_times(self, vector: np.ndarray) -> np.ndarray:
        return vector @ self._root


def conditioned_signals(
    root: Root | None, herders: np.ndarray, weights: np.ndarray, private: np.ndarray, shock: float
) -> np.ndarray:
    """Signals with covariance S whose weighted sum is `shock` standard deviations.

    The shock is standard normal, so swapping it for the matching component of the private
    draws leaves their law unchanged. Immune speculators keep their own draw.
    """
    loadings = weights.copy()
    if root is not None:
        loadings[herders] = root.transposed_times(weights[herders])
    direction = loadings / (np.linalg.norm(loadings) or 1.0)
    signals = private + direction * (shock - direction @ private)
    if root is not None:
        signals[herders] = root.times(signals[herders])
    return signals
