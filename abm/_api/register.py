"""`register`: a model of the user's own, without a folder."""

import dataclasses

from abm._core import registry
from abm._core.model import Model
from abm._core.simulator import Simulate
from abm._fit.options import MOMENT_METHODS
from abm._fit.prices import Ranges, SimulatedMoments
from markets.core.market import Market
from markets.core.runs import P
from markets.errors import ParameterError


def register(
    name: str,
    market: type[Market],
    *,
    simulate: Simulate[P] | None = None,
    search: Ranges[P] | None = None,
    title: str = "",
    step: str = "day",
) -> None:
    """Make a model of your own known to `simulate`, `ensemble` and `fit`.

    Args:
        name: What to call it. Registering one of your own names again replaces it.
        market: Its agents, as a subclass of `abm.Market`.
        simulate: Its fast path. `simulate(params, run, steps)` returns the market's columns
            by name, with `steps + 1` values each, drawing from `run.streams` alone.
        search: Lets `fit` estimate it. `search(params, moments)` returns an
            `abm.SearchRange` for each free parameter, given the data's moments.
        title: One line that describes it.
        step: What one step is.
    """
    if name in registry.BUILT_IN:
        raise ParameterError(f"{name!r} is a built-in model. Choose another name.")
    if not hasattr(market, "parameters"):
        raise ParameterError(f"{market!r} must be a subclass of abm.Market that sets parameters.")
    simulator = dataclasses.replace(registry.inherited_simulator(market), run=simulate)
    parts = {"MARKET": market, "SIMULATOR": simulator}
    if search is not None:
        parts |= {"METHODS": MOMENT_METHODS, "ESTIMATORS": SimulatedMoments(search).estimators()}
    registry.REGISTERED[name] = Model(
        name=name, title=title or name, step=step, parameters=market.parameters, parts=parts
    )
