"""The stylised facts of a series of prices."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from abm._common import output as _output
from abm._common import text as _text
from abm._data.prices.dividends import DatedDistortion, read_distortion
from abm._data.prices.series import Prices, load_prices
from abm._data.prices.warnings import apart, spacing
from abm._facts import stylised as _stylised
from estimation.moments.targets import Targets, measure_targets
from estimation.stylised.facts import Kit
from markets.core.streams import Seed, Streams

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Facts:
    """The moments of a series with their 95% bootstrap intervals. `abm.facts` makes it.

    Attributes:
        observations: The number of prices.
        start: The first date in ISO form, or None without dates.
        end: The last date.
        column: The column that was read.
        moments: By name; None where the series cannot give one.
        intervals: The paper's intervals, which fits aim at. For autocorrelations they
            resample single days, and are too narrow when volatility clusters.
        block_intervals: Intervals from year-long blocks for every moment.
        warnings: What was skipped or could not be measured.
    """

    def __init__(
        self,
        prices: Prices,
        distortion: DatedDistortion | None,
        targets: Targets,
        shocks: np.ndarray,
        streams: Streams,
    ) -> None:
        self._shocks, self._streams = shocks, streams
        self._prices, self._distortion = prices, distortion
        self.observations = len(prices.log_prices)
        self.start, self.end = prices.span
        self.column = prices.column
        self.moments = dict(targets.values)
        self.intervals = targets.intervals
        self.block_intervals = targets.block_intervals
        self.warnings = data_warnings(prices, distortion, targets)
        if (days := spacing(prices.index)) is not None and not 0.9 < days < 2:
            self.warnings.append(
                f"The prices are about {apart(days)} apart. Lags and blocks count such steps, so "
                "the moments cannot be compared with the papers' daily ones."
            )

    def __repr__(self) -> str:
        return self.summary()

    @cached_property
    def _kit(self) -> Kit:
        return _stylised.measure(self._prices, self._shocks, self._streams)

    @property
    def stylised(self) -> dict[str, float | None]:
        """The further facts' numbers by name; see docs/facts.md. They are measured on first use."""
        return {name: x if np.isfinite(x) else None for name, x in self._kit.statistics.items()}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The further facts' tables by name."""
        return self._kit.tables

    def table(self) -> pd.DataFrame:
        """One row a moment, with both kinds of interval."""
        blank = (None, None)
        rows = [
            (value, *self.intervals.get(name, blank), *self.block_intervals.get(name, blank))
            for name, value in self.moments.items()
        ]
        columns = ["value", "low", "high", "block_low", "block_high"]
        return pd.DataFrame(rows, pd.Index(self.moments, name="moment"), columns, dtype=float)

    def to_dict(self) -> dict[str, Any]:
        """What `abm facts --json` prints."""
        names = "observations start end column moments intervals block_intervals warnings"
        out = {name: getattr(self, name) for name in names.split()}
        out |= {"stylised": self.stylised, "stylised_notes": self._kit.notes}
        if "shuffles" in self.tables:
            out["shuffles"] = self.tables["shuffles"].set_index("measure").to_dict("index")
        return out | ({"distortion": self._distortion.details} if self._distortion else {})

    def summary(self) -> str:
        """The moments as a table, and the further facts in words."""
        lead, note = _text.paragraphs(self._lead()), _text.paragraphs([_INTERVALS])
        further = _text.paragraphs(
            [*_stylised.findings(self._kit).values(), *self._kit.notes], "- "
        )
        return _text.summary([lead, _text.table(self._rows()), note, further], self.warnings)

    def plot(self) -> Figure:
        """Prices, returns, their tails and their autocorrelations."""
        from abm._report import figures, series

        return series.draw(figures.on_screen(), self._prices, self._distortion)

    def report(self, path: _output.StrPath, *, force: bool = False) -> Path:
        """Write one self-contained HTML page."""
        return _output.write_file(path, self._html(), force)

    def _lead(self) -> list[str]:
        return [f"{part.description}." for part in (self._prices, self._distortion) if part]

    def _rows(self) -> _text.Rows:
        return [("moment", "value", "paper's 95% interval", "block 95% interval")] + [
            (
                name,
                _text.number(value, ".4f"),
                _text.interval(self.intervals.get(name), ".4f"),
                _text.interval(self.block_intervals.get(name), ".4f"),
            )
            for name, value in self.moments.items()
        ]

    def _html(self) -> str:
        from abm._report import figures, page, series, stylised

        figure = series.draw(figures.off_screen(), self._prices, self._distortion)
        sections = [
            page.Section("Moments", [page.MOMENT_KEY, _INTERVALS], self._rows()),
            page.Section("The series", figure=figure),
            *stylised.sections(self._kit),
        ]
        return page.render(
            "Stylised facts", self._lead(), self.warnings + self._kit.notes, sections
        )


_INTERVALS = (
    "The paper's intervals, which fits aim at, resample single days for the autocorrelations "
    "and are too narrow for acf_abs. Quote the block intervals, though on simulated data "
    "they too cover only about nine times in ten."
)


def facts(
    prices: Any,
    *,
    column: str | None = None,
    start: object = None,
    end: object = None,
    date_format: str | None = None,
    decimal: str | None = None,
    returns: str | None = None,
    distortion: Any = None,
    shocks: Any = None,
    rng: Seed = 0,
) -> Facts:
    """Measure the moments of Schmitt and Westerhoff, and the facts of Sornette and Zhou.

    Args:
        prices: Anything that `read_prices` takes, or the table of a simulated run.
        column: As for `read_prices`, like `start`, `end`, `date_format`, `decimal` and `returns`.
        distortion: Monthly price, dividend and CPI, or the result of `read_distortion`.
            `start` and `end` do not apply to it.
        shocks: The dates, or steps, of news from outside, to measure the response to it. By
            default, those imposed on a run of `sornette-zhou`.
        rng: The seed of the bootstrap and of the shuffles.
    """
    series = load_prices(prices, column, start, end, date_format, decimal, returns)
    positions, streams = _stylised.shock_positions(series, shocks), Streams.resolve(rng)
    return Facts(series, *measure(series, distortion, streams), positions, streams)


def measure(
    prices: Prices, distortion: Any, streams: Streams
) -> tuple[DatedDistortion | None, Targets]:
    dated = None if distortion is None else read_distortion(distortion)
    return dated, measure_targets(prices.log_prices, streams, dated.series if dated else None)


def data_warnings(
    prices: Prices, distortion: DatedDistortion | None, targets: Targets
) -> list[str]:
    return [*prices.warnings, *(distortion.warnings if distortion else ()), *targets.warnings]
