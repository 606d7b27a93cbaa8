"""`fit`, and its result."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from abm._common import output
from abm._common.summary import Json, Reported, Summary
from abm._core import simulation
from abm._core.model import Presenter, Record, Report
from abm._core.registry import BUILT_IN, model_named, models
from abm._data.tables.sources import read_bytes
from abm._fit import storage
from abm._fit.options import options_of
from abm._fit.run import estimate
from abm._fit.settings import settings_of
from abm._report import price_summary
from estimation.estimate import Progress, silent
from markets.errors import ParameterError
from markets.streams import Seed, Streams

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from markets.core.market import Market

FILE_NAME = "fit.json"


class Fit(Reported):
    """A fitted model. `abm.fit` and `abm.load_fit` make it.

    Attributes:
        model: The model's name.
        method: The estimator's name.
        seed: The seed that repeats the fit.
        params: Every parameter, fixed ones included, as `abm.simulate` takes them. For a
            panel, those that its assets share.
        std_errors: One for each free parameter, or None where there is no honest one. Under
            `mcmc` it is the posterior's standard deviation.
        score: The objective of a moment fit, on runs that the search never saw.
        loglikelihood: The maximum of a likelihood fit.
        converged: Whether the search, or the chains, settled within their budget.
        statistics: Further numbers by name; see estimation.md, herding.md and value.md in docs.
        tables: DataFrames by name, as those pages list them.
        warnings: Read them before quoting the fit.
    """

    _json_name = FILE_NAME

    def __init__(self, record: Record[Any]) -> None:
        self._record = record
        estimate = record.estimate
        self.model, self.method, self.seed = record.model, record.method, record.seed
        self.params = estimate.params
        self.std_errors = estimate.std_errors
        self.score = estimate.score
        self.loglikelihood = estimate.loglikelihood
        self.converged = estimate.converged
        self.statistics = estimate.statistics
        self.tables = estimate.tables
        self.warnings = estimate.warnings

    def conf_int(self) -> pd.DataFrame:
        """95% intervals for the free parameters; NaN where there is no standard error."""
        intervals = self._record.estimate.intervals
        rows = [intervals.get(name, (None, None)) for name in self.std_errors]
        index = pd.Index(self.std_errors, name="parameter")
        return pd.DataFrame(rows, index, ["low", "high"], dtype=float)

    def to_dict(self) -> Json:
        """What `abm fit --json` prints."""
        record = self._record
        objective = "score" if self.loglikelihood is None else "loglikelihood"
        names = ("model", "method", "seed", "params", "std_errors", objective)
        out = {name: getattr(self, name) for name in (*names, "converged", "statistics")}
        out["intervals"] = record.estimate.intervals
        return out | self._presenter.describe(record) | {"warnings": self.warnings}

    def plot(self, **options: object) -> Figure:
        """Prices beside a run of the model; a tape's `day`; an `asset`'s value; an `episode`."""
        from abm._report import figures

        report = self._report
        for name in options.keys() - {report.choice}:
            remedy = f"Choose with {report.choice}=." if report.choice else "It takes no options."
            raise ParameterError(f"The plot of a fit of {self.model} has no {name}. {remedy}")
        with figures.on_screen() as figure:
            return report.plot(figure, self._record, **options)

    def periods(self) -> pd.DataFrame:
        """A fitted tape, with each period's regime and beliefs."""
        if (periods := self._presenter.periods) is None:
            raise ParameterError(f"A fit of {self.model} has no table of periods.")
        return periods(self._record)

    def simulate(
        self,
        steps: int,
        *,
        rng: Seed = None,
        replicate: int | None = None,
        engine: str = "fast",
        **changes: object,
    ) -> pd.DataFrame:
        """`abm.simulate` at the fitted parameters and graph, with any `changes` to them.

        For a panel, `asset=` says whose parameters.
        """
        settings = settings_of(self._record, changes)
        return simulation.simulate(
            self.model, steps, rng=rng, replicate=replicate, engine=engine, **settings
        )

    def market(self, *, rng: Seed = None, replicate: int | None = None, **changes: Any) -> Market:
        """The fitted market as Mesa agents, at step 0."""
        settings = settings_of(self._record, changes)
        return model_named(self.model).market(rng=rng, replicate=replicate, **settings)

    def save(self, path: output.StrPath, *, force: bool = False) -> Path:
        """Write the fit with its data as JSON; in an existing folder, as `fit.json`."""
        return output.write_file(_file_at(path), self._json(), force)

    @property
    def _presenter(self) -> Presenter[Any]:
        """A saved fit of a user's own model can be read without registering that model."""
        own = model_named(self.model).presenter if self.model in models() else None
        return own or price_summary.PRESENTER

    @property
    def _report(self) -> Report[Any]:
        from abm._report import price_report

        return model_named(self.model).report or price_report.report_with()

    def _summarise(self) -> Summary:
        return self._presenter.summarise(self._record)

    def _html(self) -> str:
        from abm._report import page

        title, sections = model_named(self.model).title, self._report.sections(self._record)
        return page.render(title, self._summarise().lead, self.warnings, sections)

    def _json(self) -> str:
        return storage.dumps(self._record)

    def _tables(self) -> dict[str, pd.DataFrame]:
        errors = pd.Series(self.std_errors, dtype=float)
        columns = {"value": pd.Series(self.params), "std_error": errors}
        table = pd.DataFrame(columns, pd.Index(self.params, name="parameter")).join(self.conf_int())
        table.insert(1, "estimated", table.index.isin(self.std_errors))
        periods = {"periods": self.periods()} if self._presenter.periods else {}
        return {"parameters": table.reset_index()} | self.tables | periods


def fit(
    model: str,
    data: object,
    *,
    method: str | None = None,
    fix: Mapping[str, object] | None = None,
    rng: Seed = 0,
    scheduler: object = None,
    progress: Progress = silent,
    **options: object,
) -> Fit:
    """Estimate a model's parameters.

    Args:
        model: A name from `abm.models()`.
        data: A file, a table, a Series or an array; below is what each model reads.
        method: One of the model's, as below. By default it is the first that suits.
        fix: Parameters to hold at given values. With none left free, they are only scored.
        rng: The seed of every random number.
        scheduler: The address of a Dask scheduler, or a client, for the fit's ensembles or chains.
        progress: Called with the name of a stage and the share of it that is done.
        **options: The model's own, as below.
    """
    given = {"method": method, "fix": fix, "scheduler": scheduler} | options
    return Fit(estimate(model_named(model), data, given, Streams.resolve(rng), progress))


def _help_for(name: str) -> str:
    if not (methods := model_named(name).methods):
        return ""
    lines = [f"{name} reads {next(iter(methods.values())).reads}. Methods: {', '.join(methods)}."]
    lines += [f"    {option}: {x.meaning}" for option, x in options_of(methods).items()]
    return "\n" + "".join(f"{textwrap.fill(x, 92, subsequent_indent=' ' * 8)}\n" for x in lines)


fit.__doc__ = "".join([f"{inspect.getdoc(fit)}\n", *map(_help_for, BUILT_IN)])


def load_fit(path: output.StrPath) -> Fit:
    """Open a file written by `Fit.save`, or the folder written by `abm fit --out`."""
    file = _file_at(path)
    return Fit(storage.loads(read_bytes(file), str(file)))


def _file_at(path: output.StrPath) -> Path:
    return Path(path, FILE_NAME) if Path(path).is_dir() else Path(path)
