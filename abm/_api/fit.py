"""The result of a fit."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from abm._common import output as _output
from abm._common import text as _text
from abm._core import simulation as _simulation
from abm._core.model import Presentation
from abm._core.registry import presentation_of, spec_of
from abm._data.tables.sources import read_bytes
from abm._fit import storage as _record
from markets.core.streams import Seed
from markets.errors import ParameterError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from markets.core.market import Market

FILE_NAME = "fit.json"


class Fit:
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

    def __init__(self, record: _record.Record) -> None:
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

    @property
    def _shown(self) -> Presentation:
        return presentation_of(self.model)

    def __repr__(self) -> str:
        return self.summary()

    def conf_int(self) -> pd.DataFrame:
        """95% intervals for the free parameters; NaN where there is no standard error."""
        intervals = self._record.estimate.intervals
        rows = [intervals.get(name, (None, None)) for name in self.std_errors]
        index = pd.Index(self.std_errors, name="parameter")
        return pd.DataFrame(rows, index, ["low", "high"], dtype=float)

    def to_dict(self) -> dict[str, Any]:
        """What `abm fit --json` prints."""
        record = self._record
        objective = "score" if self.loglikelihood is None else "loglikelihood"
        names = ("model", "method", "seed", "params", "std_errors", objective)
        out = {name: getattr(self, name) for name in (*names, "converged", "statistics")}
        out["intervals"] = record.estimate.intervals
        return out | self._shown.data(record) | {"warnings": self.warnings}

    def summary(self) -> str:
        """The estimates, a verdict and the warnings, in plain text."""
        return _text.summary(self._shown.summary(self._record), self.warnings)

    def plot(self, **options: Any) -> Figure:
        """Prices beside a run of the model; a tape's `day`; an `asset`'s value; an `episode`."""
        from abm._report import figures

        return self._shown.plot(figures.on_screen(), self._record, **options)

    def periods(self) -> pd.DataFrame:
        """A fitted tape, with each period's regime and beliefs."""
        if self._shown.periods is None:
            raise ParameterError(f"A fit of {self.model} has no table of periods.")
        return self._shown.periods(self._record)

    def simulate(
        self,
        steps: int,
        *,
        rng: Seed = None,
        replicate: int | None = None,
        engine: str = "fast",
        **changes: Any,
    ) -> pd.DataFrame:
        """`abm.simulate` at the fitted parameters and graph, with any `changes` to them.

        For a panel, `asset=` says whose parameters.
        """
        settings = self._record.settings(changes)
        return _simulation.simulate(
            self.model, steps, rng=rng, replicate=replicate, engine=engine, **settings
        )

    def market(self, *, rng: Seed = None, replicate: int | None = None, **changes: Any) -> Market:
        """The fitted market as Mesa agents, at step 0."""
        settings = self._record.settings(changes)
        return spec_of(self.model).market(rng=rng, replicate=replicate, **settings)

    def save(self, path: _output.StrPath, *, force: bool = False) -> Path:
        """Write the fit with its data as JSON; in an existing folder, as `fit.json`."""
        return _output.write_file(_file_at(path), _record.dumps(self._record), force)

    def report(self, path: _output.StrPath, *, force: bool = False) -> Path:
        """Write one self-contained HTML page."""
        return _output.write_file(path, self._html(), force)

    def _html(self) -> str:
        return self._shown.report(self._record)


def load_fit(path: _output.StrPath) -> Fit:
    """Open a file written by `Fit.save`, or the folder written by `abm fit --out`."""
    file = _file_at(path)
    return Fit(_record.loads(read_bytes(file), str(file)))


def _file_at(path: _output.StrPath) -> Path:
    return Path(path, FILE_NAME) if Path(path).is_dir() else Path(path)
