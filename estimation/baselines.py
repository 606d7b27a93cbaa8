"""Standard models that a fit is held against."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

_BURN_IN = 500


@dataclass(frozen=True)
class RandomWalk:
    """Independent normal log returns."""

    drift: float
    sd: float

    @classmethod
    def fit(cls, returns: np.ndarray) -> Self:
        return cls(float(returns.mean()), float(returns.std()))

    def log_densities(self, returns: np.ndarray) -> np.ndarray:
        return _normal(returns - self.drift, self.sd**2)

    def simulate(self, rng: np.random.Generator, runs: int, steps: int) -> np.ndarray:
        return rng.normal(self.drift, self.sd, (runs, steps))


@dataclass(frozen=True)
class Garch:
    """AR(1)-GARCH(1,1) with normal shocks, as arch fits it to returns over `scale`."""

    params: np.ndarray
    scale: float
    loglikelihood: float

    @classmethod
    def fit(cls, returns: np.ndarray) -> Self | None:
        """Given the first return; None if the maximum is not found."""
        scale = float(returns.std())  # its optimiser needs returns of about unit size
        result = _arch(returns / scale).fit(disp="off", show_warning=False)
        if result.convergence_flag != 0:
            return None
        loglikelihood = float(result.loglikelihood - result.nobs * math.log(scale))
        return cls(np.asarray(result.params), scale, loglikelihood)

    def log_densities(self, returns: np.ndarray) -> np.ndarray:
        """Of each return after the first, given those before it."""
        fixed = _arch(returns / self.scale).fix(self.params)
        variance = (self.scale * fixed.conditional_volatility) ** 2
        return _normal(self.scale * fixed.resid, variance)[1:]

    def simulate(self, rng: np.random.Generator, runs: int, steps: int) -> np.ndarray:
        """All runs at once: arch steps through each one in Python."""
        constant, lagged, omega, alpha, beta = self.params
        returns = rng.standard_normal((_BURN_IN + steps, runs))
        variance, last = np.ones(runs), np.zeros(runs)
        for row in returns:
            shocks = row * np.sqrt(variance)
            row[:] = last = constant + lagged * last + shocks
            variance = omega + alpha * shocks**2 + beta * variance
        return self.scale * returns[_BURN_IN:].T


def _arch(returns: np.ndarray) -> Any:
    from arch import arch_model

    return arch_model(returns, mean="ar", lags=1, rescale=False)


def _normal(surprise: np.ndarray, variance: np.ndarray | float) -> np.ndarray:
    return -0.5 * (np.log(2 * math.pi * variance) + surprise**2 / variance)
