"""The insider's equilibrium, in the user's units."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import expit

from abm._common import text as _text
from abm._models.glosten_milgrom import equilibrium_summary as verdict
from markets.errors import ConvergenceError, ParameterError, unknown_name, whole_number
from markets.glosten_milgrom import iteration, kyle, newton, schedule
from markets.glosten_milgrom.params import GlostenMilgromParams
from markets.glosten_milgrom.schedule import COLUMNS, RATES, VALUES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHODS = ("newton", "iteration")
_VARIED = ("announcement_rate", "noise_rate", "order_size")
_PRICES = np.arange(1, 100) / 100
_OFF_GRID = expit(np.linspace(-4.6, 4.6, 1000))  # from 0.01 to 0.99
_MOST_ERROR = 0.01


class GlostenMilgromEquilibrium:
    """Quotes, values and rates at any price. `abm.solve_glosten_milgrom` makes it.

    Each function takes a price from 0 to 1, or an array of them. The ends absorb: there
    nothing drifts, the rates are NaN, and the value is infinite for an insider who knows better.

    Attributes:
        params: Every parameter.
        method: `newton` or `iteration`.
        rho: r / beta.
        approximate: True for the softened model below rho = 1/2, and for the note's iteration.
        violation: The most that one bluff gains, for each unit traded. It is 0 in equilibrium.
        residuals: Each condition's worst breach at 1,000 prices between the nodes, from 0.01 to
            0.99, with beta = delta = 1.
        grid_error: For each column of `table()`, the largest error at its prices: from half the
            nodes for `newton`, and the gap to `newton` for `iteration`.
        warnings: Read them before quoting it.
    """

    def __init__(self, params: GlostenMilgromParams, method: str, options: dict[str, Any]) -> None:
        self._params, self._options = params, options
        self.params, self.method, self.rho = params.model_dump(), method, params.rho
        solved = functools.partial(newton.solve, params.rho, params.bluff_softening)
        if method == "newton":
            solution = solved(options["nodes"])
            self._schedule = functools.partial(schedule.of_curves, solution.curves)
            other, share = solution.coarser, 1 / 3  # the error is of second order
            self.statistics = {"nodes": options["nodes"], "residual": solution.residual}
        else:
            step = options["step"] * params.noise_rate
            grid = iteration.iterate(params.rho, options["nodes"] - 1, step, options["end_value"])
            self._schedule = functools.partial(schedule.of_iterate, grid)
            other, share = solved().curves, 1
            self.statistics = {"nodes": options["nodes"], "residual": grid.residual}
            self.statistics["sweeps"] = grid.sweeps
            exact = schedule.of_curves(other, np.array([0.5]))["value_high"][0]
            gap = self.value_high(0.5) / params.order_size / exact - 1
            self.statistics["value_error"] = float(gap)
        ours, theirs = self._schedule(_PRICES), schedule.of_curves(other, _PRICES)
        errors = {name: share * np.abs(ours[name] - theirs[name]).max() for name in COLUMNS}
        if method == "newton" and errors["value_high"] > _MOST_ERROR * ours["value_high"].max():
            raise ConvergenceError("The value still moves as the grid is refined. Use more nodes.")
        self.grid_error = {name: float(error * self._unit(name)) for name, error in errors.items()}
        self.residuals = schedule.residuals(self._schedule, params.rho, _OFF_GRID)
        wide = expit(np.linspace(-30, 30, 6001)) if method == "newton" else _OFF_GRID
        self.violation = schedule.bluff_gain(self._schedule, wide)
        self.approximate = method != "newton" or params.rho < newton.BLUFFING_BELOW
        self.warnings = verdict.cautions(self)

    def __repr__(self) -> str:
        return self.summary()

    def ask(self, p: Any) -> Any:
        """The price of a buy, which is the belief after it."""
        return self._at(p)["ask"]

    def bid(self, p: Any) -> Any:
        """The price of a sell, which is the belief after it."""
        return self._at(p)["bid"]

    def drift(self, p: Any) -> Any:
        """f: how fast the price moves between orders."""
        return self._at(p)["drift"]

    def value_high(self, p: Any) -> Any:
        """V: the expected profit of an insider who knows that the value is 1."""
        return self._at(p)["value_high"]

    def value_low(self, p: Any) -> Any:
        """J: the expected profit of an insider who knows that the value is 0."""
        return self._at(p)["value_low"]

    def rates(self, p: Any) -> dict[str, Any]:
        """`high_buy_rate`, `high_sell_rate`, `low_buy_rate` and `low_sell_rate`."""
        return {name: values for name, values in self._at(p).items() if name in RATES}

    def table(self, p: Any = None) -> pd.DataFrame:
        """All of the above, with a row for each `price`: by default 0.01 to 0.99."""
        prices = _PRICES if p is None else _prices(p).ravel()
        return pd.DataFrame({"price": prices, **self._at(prices)})

    def kyle(self, p: Any = None) -> pd.DataFrame:
        """The closed form that smaller and more frequent orders of the same variance tend to."""
        prices = _PRICES if p is None else _prices(p).ravel()
        if np.isin(prices, (0, 1)).any():
            raise ParameterError("Kyle's limit takes prices strictly between 0 and 1.")
        return pd.DataFrame({"price": prices, **kyle.limit(self._params, prices)})

    def comparative_statics(self, **values: Any) -> pd.DataFrame:
        """The equilibrium at the prior, as one parameter at a time takes each of its values.

        By default the two rates and the order size are halved and doubled, and the prior varied.
        """
        chosen = GlostenMilgromParams.by_name(values) or {
            **{name: self.params[name] * np.array([0.5, 1, 2]) for name in _VARIED},
            "prior": (0.1, 0.3, 0.5),
        }
        rows = []
        for name, listed in chosen.items():
            for value in np.ravel(listed):
                params = self._params.replace(**{name: value})
                other = GlostenMilgromEquilibrium(params, self.method, self._options)
                row, p = other._at(params.prior), params.prior
                named = {"parameter": name, "value": getattr(params, name), "rho": params.rho}
                profit = p * row["value_high"] + (1 - p) * row["value_low"]
                more = {"spread": row["ask"] - row["bid"], "insider_profit": profit}
                rows.append(named | more | row | {"approximate": other.approximate})
        return pd.DataFrame(rows)

    def to_dict(self) -> dict[str, Any]:
        """What `abm solve glosten-milgrom --json` prints."""
        names = "params method rho approximate violation statistics residuals grid_error warnings"
        out = {name: getattr(self, name) for name in names.split()}
        return out | {"table": self.table().to_dict("records")}

    def summary(self) -> str:
        """Five rows of the table, the checks and the warnings, in plain text."""
        tables = (verdict.rows(self), verdict.check_rows(self))
        parts = [_text.paragraphs(verdict.lead(self)), *map(_text.table, tables)]
        return _text.summary(parts, self.warnings)

    def plot(self) -> Figure:
        """The quotes, values, drift and rates against the price."""
        from abm._models.glosten_milgrom import figures as equilibrium
        from abm._report import figures

        return equilibrium.draw(figures.on_screen(), self)

    def _html(self) -> str:
        from abm._models.glosten_milgrom import figures as equilibrium

        return equilibrium.render(self)

    def _unit(self, name: str) -> float:
        params = self._params
        return (
            1.0
            if name in ("ask", "bid")
            else params.order_size
            if name in VALUES
            else params.noise_rate
        )

    def _at(self, p: Any) -> dict[str, Any]:
        prices = _prices(p)
        inside = (prices > 0) & (prices < 1)
        at_ends: dict[str, Any] = {"ask": prices, "bid": prices, "drift": 0.0} | dict.fromkeys(
            RATES, np.nan
        )
        at_ends |= {name: np.where(prices == end, np.inf, 0) for end, name in enumerate(VALUES)}
        out = {}
        for name, values in self._schedule(np.where(inside, prices, 0.5).ravel()).items():
            found = np.where(inside, self._unit(name) * values.reshape(prices.shape), at_ends[name])
            out[name] = found if found.ndim else float(found)
        return out


def solve_glosten_milgrom(
    *,
    method: str = "newton",
    nodes: int | None = None,
    step: float | None = None,
    end_value: float | None = None,
    **params: Any,
) -> GlostenMilgromEquilibrium:
    """Solve the insider's equilibrium, or raise `abm.ConvergenceError`.

    Args:
        method: `newton`, or `iteration` for the source note's six steps, which are far off.
        nodes: The size of the grid: 3,201 for `newton`, which needs an odd one, and 51 for
            `iteration`.
        step: For `iteration`, the time that each sweep covers; by default a stable one.
        end_value: For `iteration`, the finite V(0) / delta that it holds; the note's is 0.639.
        **params: The parameters of `glosten-milgrom`, by name or by symbol.
    """
    if method not in _METHODS:
        raise unknown_name("method", method, _METHODS)
    values, options = GlostenMilgromParams(**params), {"step": step, "end_value": end_value}
    for name, value in options.items():
        if value is not None and method == "newton":
            raise ParameterError(f"{name} is for method='iteration'. Drop it.")
        if value is not None and not (isinstance(value, int | float) and 0 < value < 1e100):
            raise ParameterError(f"{name} must be a positive number, not {value!r}.")
    if method == "newton":
        count = whole_number("nodes", newton.USUAL_NODES if nodes is None else nodes, 201, 25_601)
        if count % 2 == 0:
            raise ParameterError(f"nodes must be odd, so that one is at 1/2. Try {count + 1}.")
    else:
        count = whole_number("nodes", 51 if nodes is None else nodes, 11, 3201)
        options["step"] = step or 0.4 / (
            (count - 1) * max(values.noise_rate * 2, values.announcement_rate)
        )
    return GlostenMilgromEquilibrium(values, method, options | {"nodes": count})


def _prices(p: Any) -> np.ndarray:
    try:
        prices = np.asarray(p, dtype=float)
    except (TypeError, ValueError):
        prices = np.array(np.nan)
    if not ((prices >= 0) & (prices <= 1)).all():
        raise ParameterError(f"A price here is a probability, from 0 to 1, not {p!r:.60}.")
    return prices
