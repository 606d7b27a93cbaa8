"""Everything that commands and reports know of a model."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from markets.errors import DivergenceError, ParameterError

if TYPE_CHECKING:
    from abm._fit.storage import Record
    from abm._report.page import Section
    from estimation.estimate import Estimate
    from estimation.moments.problem import Problem
    from estimation.optimise.space import SearchRange
    from markets.core.market import Market
    from markets.core.parameters import Parameters
    from markets.core.runs import Batch, Run
    from markets.graphs.topology import Topology

    Simulate = Callable[[Any, Run, int], Mapping[str, np.ndarray]]
    Search = Callable[[Any, Mapping[str, Any]], Mapping[str, SearchRange]]


@dataclass(frozen=True)
class lazy:
    """A stand-in for `module:function` that imports it at the first call."""

    target: str

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return pkgutil.resolve_name(self.target)(*args, **kwargs)


class Presentation(NamedTuple):
    """How a model's fit is shown; each takes its record. The defaults suit a fit to prices.

    Attributes:
        summary: The parts of the plain text.
        data: The keys that describe the data in `--json`.
        plot: Draws the main picture; a figure comes before the record.
        report: The HTML page.
        periods: A table with a row for each observation, if the model has one.
    """

    summary: Callable[..., list[str]] = lazy("abm._report.price_summary:summary")
    data: Callable[..., dict[str, Any]] = lazy("abm._report.price_summary:data")
    plot: Callable[..., Any] = lazy("abm._report.price_report:data_beside_model")
    report: Callable[..., str] = lazy("abm._report.price_report:render")
    periods: Callable[..., Any] | None = None


class Costly(NamedTuple):
    """How to fit a model whose steps are dear, and shorter than the data's.

    Attributes:
        steps_per_day: The default.
        burn_in: Steps dropped from the start of each run.
        divisor: Given the parameters, the name of one that only divides returns, or None.
            It is solved for, not searched.
    """

    steps_per_day: int
    burn_in: int
    divisor: Callable[[Any], str | None]


@dataclass(frozen=True, kw_only=True)
class ModelSpec:
    """One model's entry in the registry.

    Attributes:
        step: What one step is, such as "day".
        market: Builds the Mesa model.
        simulate: The fast path: the columns of one run's table.
        step_bytes: The memory that takes for each step.
        statistics: What an ensemble keeps of a run's columns, beside the moments.
        has_returns: False where the price starts afresh, so that log returns mean nothing.
        solve: The function behind `abm solve`; it takes parameters and options by keyword.
        reads: What it is fitted to: `prices`, `months` (of some assets), `ticks` or `orders`.
        fitter: The function behind `abm.fit`; its keyword-only arguments are the options.
        distributes: Whether that has ensembles or chains to send to a cluster.
        batch: The fast path for a block of runs, if it can beat `simulate` in a loop.
        approximation: A cheaper batch for estimation at given parameters, or None.
        search: The ranges of the parameters that simulated moments can estimate.
        costly: Set for a model whose every run takes long: its fit then keeps to a budget.
        log_value: The constant log fundamental value, which gives runs a distortion.
        needs_distortion: Parameters that returns alone say nothing about.
        methods: The model's own estimators; each gets the problem and the fixed names.
        picture: The column of a run that shows the model's mechanism.
        sections: The model's own part of a fit's report.
        claims: The function that adds its paper's claims to a study, for `abm reproduce`.
        densities: Given parameters and log prices, each return's log density given the past.
            The first few may be left out.
    """

    name: str
    title: str
    step: str
    parameters: type[Parameters]
    market: Callable[..., Market]
    simulate: Simulate | None = None
    step_bytes: int = 48
    statistics: Callable[[Any], Mapping[str, float]] | None = None
    has_returns: bool = True
    solve: str | None = None
    reads: str = "prices"
    fitter: str = "abm._fit.prices:fit"
    distributes: bool = True
    presentation: Presentation = field(default_factory=Presentation)
    batch: Batch | None = None
    approximation: Callable[[Any, Topology], Batch | None] = lambda params, topology: None
    search: Search | None = None
    costly: Costly | None = None
    log_value: Callable[[Any], float] | None = None
    needs_distortion: tuple[str, ...] = ()
    methods: Mapping[str, Callable[[Problem, Collection[str]], Estimate]] = field(
        default_factory=dict
    )
    picture: str | None = None
    sections: Callable[[Record], list[Section]] = lambda record: []
    claims: str | None = None
    densities: Callable[[Any, np.ndarray], np.ndarray] | None = None

    @property
    def steps_per_year(self) -> int | None:
        return {"day": 250, "week": 52, "month": 12}.get(self.step)

    def fast_path(self) -> Simulate:
        if self.simulate is None:
            raise ParameterError(
                f"{self.name} has no fast path, and another model's would ignore its agents. Run "
                "it with engine='agents', or register one."
            )
        return self.simulate

    def exact_batch(self) -> Batch:
        """The model's own batch, or one made from `simulate`."""
        if self.batch is not None:
            return self.batch
        simulate = self.fast_path()

        def path(params: Parameters, run: Run, steps: int) -> np.ndarray:
            try:
                return log_prices_of(simulate(params, run, steps))
            except DivergenceError:
                return np.full(steps + 1, np.nan)

        def batch(_: Parameters, runs: Sequence[Run], steps: int) -> Callable[[Any], np.ndarray]:
            return lambda params: np.array([path(params, run, steps) for run in runs])

        return batch


def log_prices_of(columns: Any) -> np.ndarray:
    """The log prices of a run's table, from `log_price` where the model has it."""
    if "log_price" in columns:
        return np.asarray(columns["log_price"], dtype=float)
    with np.errstate(all="ignore"):
        return np.log(np.asarray(columns["price"], dtype=float))
