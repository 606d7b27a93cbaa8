"""The fast path: draws a run's random numbers and hands them to the right kernel."""

from collections.abc import Callable, Sequence

import numpy as np

from markets.core.runs import Batch, Run, check_stable, price_level
from markets.graphs.topology import Topology
from markets.schmitt_westerhoff import draws, kernel
from markets.schmitt_westerhoff.params import SchmittWesterhoffParams as Params

Paths = Callable[[Params], np.ndarray]


def simulate(params: Params, run: Run, steps: int) -> dict[str, np.ndarray]:
    """The columns of one run's table."""
    log_prices = batch(params, [run], steps)(params)[0]
    check_stable(log_prices, run.streams)
    key = draws.jitter_key(run.streams)
    uncertainty, herding, impact_factor = kernel.states(_coefficients(params), key, log_prices, 0.0)
    impact = impact_factor * params.price_impact / params.n_agents
    return {
        "price": price_level(log_prices),
        "log_price": log_prices,
        "uncertainty": uncertainty,
        "herding": herding,
        "correlation": herding * params.correlation_per_herding,
        "excess_demand": np.diff(log_prices, prepend=log_prices[0]) / impact,
    }


def implied_herding(params: Params, log_prices: np.ndarray, first_uncertainty: float) -> np.ndarray:
    """X along any path of prices, in the model without jitter."""
    return kernel.states(_coefficients(params), np.uint64(0), log_prices, first_uncertainty)[1]


def batch(params: Params, runs: Sequence[Run], steps: int) -> Paths:
    """Fix the random numbers of some runs, for exact paths at any parameters."""
    if params.jitter == 0 and all(run.network.adjacency is None for run in runs):
        return _in_lanes(kernel.simple_paths, _shocks(runs, steps))
    fillers = [_one_run(params, run, steps) for run in runs]

    def paths(trial: Params) -> np.ndarray:
        out = _blank_paths(trial, len(runs), steps)
        for fill, path in zip(fillers, out, strict=True):
            fill(_coefficients(trial), path)
        return out

    return paths


def approximation(params: Params, topology: Topology) -> Batch | None:
    """A cheaper batch for estimation, where the exact one is too slow: section 5.1."""
    return approximate_batch if params.jitter > 0 and topology.is_complete else None


def approximate_batch(params: Params, runs: Sequence[Run], steps: int) -> Paths:
    """Like `batch` for the enriched model, at O(1) a step instead of a pass over the pairs."""
    keys = np.array([draws.jitter_key(run.streams) for run in runs])
    return _in_lanes(kernel.approximate_enriched_paths, _shocks(runs, steps), keys)


def _coefficients(params: Params) -> kernel.Coefficients:
    return kernel.Coefficients(
        trend=params.price_impact * params.trend_weight,
        value=params.price_impact * params.value_weight,
        noise=params.price_impact * params.noise_scale,
        threshold=params.herding_threshold,
        slope=params.herding_slope,
        herding_max=params.herding_max,
        memory=params.memory,
        fundamental=params.fundamental,
        jitter=params.jitter,
        cubic=params.value_demand == "cubic",
        agents=params.n_agents,
        herders=params.herders,
        correlation_per_herding=params.correlation_per_herding,
    )


def _shocks(runs: Sequence[Run], steps: int) -> np.ndarray:
    by_run = np.empty((len(runs), steps))
    for run, row in zip(runs, by_run, strict=True):
        draws.shock_generator(run.streams).standard_normal(out=row)
    return np.ascontiguousarray(by_run.T)


def _blank_paths(params: Params, runs: int, steps: int) -> np.ndarray:
    out = np.empty((runs, steps + 1))
    out[:, 0] = params.fundamental
    return out


def _in_lanes(fill: Callable[..., None], shocks: np.ndarray, *more: np.ndarray) -> Paths:
    def paths(trial: Params) -> np.ndarray:
        out = _blank_paths(trial, runs=shocks.shape[1], steps=len(shocks))
        fill(_coefficients(trial), shocks, *more, out)
        return out

    return paths


def _one_run(
    params: Params, run: Run, steps: int
) -> Callable[[kernel.Coefficients, np.ndarray], None]:
    shocks = _shocks([run], steps)
    herders, key = draws.herder_indices(params, run.streams), draws.jitter_key(run.streams)
    if draws.is_pairwise(params, run.network):
        return lambda c, out: kernel.enriched_path(c, shocks.ravel(), key, herders, None, out)
    if run.network.adjacency is None:  # a random graph that came out complete
        return lambda c, out: kernel.simple_paths(c, shocks, out[np.newaxis])

    from scipy import sparse

    pools = run.network.adjacency[herders][:, herders] + sparse.eye_array(len(herders))
    if params.jitter > 0:
        graph = kernel.Neighbourhoods(pools.indptr.astype(np.int64), pools.indices.astype(np.int64))
        return lambda c, out: kernel.enriched_path(c, shocks.ravel(), key, herders, graph, out)

    sizes, class_of = np.unique(np.diff(pools.indptr).astype(float), return_inverse=True)
    entries = (np.ones(len(herders)), (np.arange(len(herders)), class_of))
    own = sparse.csr_array(entries, shape=(len(herders), len(sizes)))
    pooled = pools @ own.multiply(1 / sizes)
    forms = [own.T @ own, 2 * own.T @ pooled, pooled.T @ pooled]
    classes = kernel.DegreeClasses(sizes, np.array([form.toarray() for form in forms]))
    return lambda c, out: kernel.graph_path(c, shocks.ravel(), classes, out)
