"""Sets up an estimation from prices, and runs it."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from abm._api.facts import data_warnings, measure
from abm._core.model import ModelSpec
from abm._data.prices.dividends import DatedDistortion
from abm._data.prices.series import READING_OPTIONS as READING_OPTIONS
from abm._data.prices.series import Prices, load_prices
from abm._data.prices.warnings import apart, spacing
from abm._fit.storage import Record
from estimation.moments.definitions import DISTORTION
from estimation.moments.fit import fit_moments
from estimation.moments.objectives import COVERAGE_KINDS, Quadratic
from estimation.moments.problem import Problem
from estimation.moments.simulator import Simulator
from estimation.moments.targets import Targets
from estimation.optimise.space import Space
from estimation.progress import Progress
from markets.core.parameters import Parameters
from markets.core.runs import configure
from markets.core.streams import Streams
from markets.errors import DataError, ParameterError, unknown_name, whole_number
from markets.graphs.topology import Topology

if TYPE_CHECKING:
    from markets.graphs.topology import Graph

_OBJECTIVES = (*COVERAGE_KINDS, Quadratic.kind)
_FEWEST_RETURNS = 500


def fit(
    spec: ModelSpec,
    prices: Any,
    method: str | None,
    fixed: Mapping[str, Any],
    streams: Streams,
    progress: Progress,
    *,
    distortion: Any = None,
    graph: Graph = None,
    runs: int = 500,
    evaluations: int = 320,
    **reading: Any,
) -> Record:
    method = method_of(spec, method)
    base, topology = configure(spec.parameters, graph, fixed)
    runs = whole_number("runs", runs, 16, 1_000_000)
    evaluations = whole_number("evaluations", evaluations, 32, 1_000_000)
    series = load_prices(prices, **reading)
    problem, dated, warnings = pose(
        spec, series, distortion, base, fixed, topology, streams, progress, runs, evaluations
    )
    if method in spec.methods:
        estimate = spec.methods[method](problem, fixed)
    else:
        estimate = fit_moments(problem, method)
        warnings += _held_warnings(spec, problem.space, fixed)
    estimate = dataclasses.replace(estimate, warnings=warnings + estimate.warnings)
    return Record(spec.name, method, streams.seed, estimate, series, dated, topology)


def method_of(spec: ModelSpec, method: str | None) -> str:
    if method not in (None, *(methods := (*_OBJECTIVES, *spec.methods))):
        raise unknown_name("method", method, methods)
    return method or _OBJECTIVES[0]


def pose(
    spec: ModelSpec,
    series: Prices,
    distortion: Any,
    base: Parameters,
    fixed: Mapping[str, Any],
    topology: Topology,
    streams: Streams,
    progress: Progress,
    runs: int,
    evaluations: int,
) -> tuple[Problem, DatedDistortion | None, list[str]]:
    """Measure the data, and say what to fit to it. The list is of warnings about the data."""
    if len(series.log_prices) <= _FEWEST_RETURNS:
        raise DataError(
            f"{series.source} is too short to fit: it has {len(series.log_prices)} prices, and "
            f"moments out to lag 100 need more than {_FEWEST_RETURNS}. Give a longer series."
        )

    progress("Bootstrapping the data", 0.0)
    dated, targets = measure(series, distortion, streams)
    progress("Bootstrapping the data", 1.0)
    space = _space(spec, base, fixed, targets)
    simulator = _simulator(spec, topology, streams, targets)
    approximation = spec.approximation(base, topology)
    problem = Problem(
        targets=targets,
        simulator=dataclasses.replace(simulator, batch=approximation or simulator.batch),
        exact_batch=simulator.batch if approximation else None,
        space=space,
        runs=runs,
        evaluations=evaluations,
        progress=progress,
    )
    return problem, dated, data_warnings(series, dated, targets) + _frequency_warning(spec, series)


def _space(spec: ModelSpec, base: Parameters, fixed: Mapping[str, Any], targets: Targets) -> Space:
    if spec.search is None:
        raise ParameterError(f"{spec.name} cannot be fitted until it is registered with search=.")
    if not {"volatility", "acf_abs_3"} <= set(targets.names):
        raise DataError(
            "The returns are nearly all of one size, so there are too few moments to fit. "
            "Choose another column or period."
        )
    ranges = spec.search(base, targets.values)
    spec.parameters.by_name(ranges)
    free = {name: extent for name, extent in ranges.items() if name not in fixed}
    return Space(base, free)


def _held_warnings(spec: ModelSpec, space: Space, fixed: Mapping[str, Any]) -> list[str]:
    """One for each parameter that the data cannot speak to."""
    return [
        f"{name} is held at {getattr(space.base, name):g} and the distortion is left out: returns "
        "say nothing about it. To estimate it, give monthly price, dividend and CPI (--distortion)."
        for name in spec.needs_distortion
        if name not in fixed and name not in space.ranges
    ]


def _simulator(
    spec: ModelSpec, topology: Topology, streams: Streams, targets: Targets
) -> Simulator:
    distortion_steps = 0
    if targets.distortion is not None:
        if spec.log_value is None or spec.steps_per_year is None:
            raise ParameterError(f"{spec.name} has no fundamental value to give a {DISTORTION}.")
        distortion_steps = round(len(targets.distortion.gaps) / 12) * spec.steps_per_year
    return Simulator(
        batch=spec.exact_batch(),
        topology=topology,
        seed=streams.seed,
        names=targets.names,
        steps=len(targets.log_prices) - 1,
        distortion_steps=distortion_steps,
        log_value=spec.log_value,
    )


def _frequency_warning(spec: ModelSpec, prices: Prices) -> list[str]:
    if (days := spacing(prices.index)) is None:
        return []
    if spec.costly and not 0.9 < days <= 2:
        return [
            f"The prices are about {apart(days)} apart, and steps_per_day counts that as a day."
        ]
    if spec.steps_per_year is None or 0.5 < days * spec.steps_per_year / 365 < 2:
        return []
    return [
        f"The prices are about {apart(days)} apart, but one step of {spec.name} is a "
        f"{spec.step}. The estimates are for a step of {apart(days)}."
    ]
