"""Sets up simulated moments for a model whose steps are dear and shorter than a day."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from abm._common import text as _text
from abm._core.model import ModelSpec
from abm._data.prices.series import READING_OPTIONS as READING_OPTIONS
from abm._data.prices.series import load_prices
from abm._fit import prices as _fit_prices
from abm._fit.storage import Record
from estimation.moments.budget import Budget, estimated_seconds, fit_on_budget
from estimation.progress import Progress
from markets.core.runs import Batch, Run, configure
from markets.core.streams import Streams
from markets.errors import whole_number

if TYPE_CHECKING:
    from markets.graphs.topology import Graph

_USUAL_LENGTH = 2500
_FRESH_RUNS = 16  # for each of the search's


def fit(
    spec: ModelSpec,
    prices: Any,
    method: str | None,
    fixed: Mapping[str, Any],
    streams: Streams,
    progress: Progress,
    *,
    graph: Graph = None,
    steps_per_day: int | None = None,
    runs: int = 8,
    length: int | None = None,
    evaluations: int = 384,
    **reading: Any,
) -> Record:
    assert spec.costly is not None
    method, burn_in = _fit_prices.method_of(spec, method), spec.costly.burn_in
    base, topology = configure(spec.parameters, graph, fixed)
    stride = spec.costly.steps_per_day if steps_per_day is None else steps_per_day
    stride = whole_number("steps_per_day", stride, 1, 1000)
    runs = whole_number("runs", runs, 2, 100_000)
    evaluations = whole_number("evaluations", evaluations, 12, 1_000_000)
    series = load_prices(prices, **reading)
    length = whole_number("length", _USUAL_LENGTH if length is None else length, 500)

    problem, _, warnings = _fit_prices.pose(
        spec, series, None, base, fixed, topology, streams, progress, runs, evaluations
    )
    daily = sampled(problem.simulator.batch, stride, burn_in)
    simulator = dataclasses.replace(problem.simulator, batch=daily, lanes=1)
    problem = dataclasses.replace(problem, simulator=simulator, fresh_per_run=_FRESH_RUNS)
    divisor = spec.costly.divisor(base)
    budget = Budget(
        min(length, simulator.steps),
        burn_in / stride,
        divisor if divisor in problem.space.ranges else None,
    )
    progress(f"This will take about {_text.duration(estimated_seconds(problem, budget))}", 1.0)

    estimate = fit_on_budget(problem, method, budget)
    statistics = estimate.statistics | {"steps_per_day": stride, "burn_in": burn_in}
    warnings += estimate.warnings
    estimate = dataclasses.replace(estimate, statistics=statistics, warnings=warnings)
    return Record(spec.name, method, streams.seed, estimate, series, None, topology)


def sampled(batch: Batch, stride: int, burn_in: int) -> Batch:
    """The same runs, seen once a day after their burn-in."""

    def daily(params: Any, runs: Sequence[Run], days: int) -> Callable[[Any], np.ndarray]:
        paths = batch(params, runs, burn_in + stride * days)
        return lambda trial: paths(trial)[:, burn_in::stride]

    return daily
