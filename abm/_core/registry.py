"""The one place where models are registered."""

from __future__ import annotations

import dataclasses
from operator import attrgetter
from typing import TYPE_CHECKING

from abm._core.model import Costly, ModelSpec, Presentation, lazy
from markets.chiarella.params import ChiarellaParams
from markets.cipriani_guarino.params import CiprianiGuarinoParams
from markets.errors import ParameterError, unknown_name
from markets.glosten_milgrom.params import GlostenMilgromParams
from markets.schmitt_westerhoff.params import SchmittWesterhoffParams
from markets.sornette_zhou.params import SornetteZhouParams

if TYPE_CHECKING:
    from abm._core.model import Search, Simulate
    from markets.core.market import Market

_BUILT_IN = (
    ModelSpec(
        name="schmitt-westerhoff",
        title="Herding and volatility clustering (Schmitt and Westerhoff, 2017)",
        step="day",
        parameters=SchmittWesterhoffParams,
        market=lazy("markets.schmitt_westerhoff.model:SchmittWesterhoff"),
        claims="abm._models.schmitt_westerhoff.claims:claims",
        simulate=lazy("markets.schmitt_westerhoff.fast:simulate"),
        step_bytes=128,
        batch=lazy("markets.schmitt_westerhoff.fast:batch"),
        approximation=lazy("markets.schmitt_westerhoff.fast:approximation"),
        search=lazy("estimation.schmitt_westerhoff.fit:search_ranges"),
        log_value=attrgetter("fundamental"),
        needs_distortion=("value_weight",),
        methods={"mle": lazy("estimation.schmitt_westerhoff.fit:fit_likelihood")},
        densities=lazy("estimation.schmitt_westerhoff.fit:log_densities"),
        picture="herding",
        sections=lazy("abm._models.schmitt_westerhoff.report:sections"),
    ),
    ModelSpec(
        name="cipriani-guarino",
        title="Rational herding in sequential trade (Cipriani, Gale and Guarino, 2006)",
        step="trading period",
        parameters=CiprianiGuarinoParams,
        market=lazy("markets.cipriani_guarino.model:CiprianiGuarino"),
        claims="abm._models.cipriani_guarino.claims:claims",
        simulate=lazy("markets.cipriani_guarino.fast:simulate"),
        step_bytes=248,
        statistics=lazy("markets.cipriani_guarino.fast:statistics"),
        reads="ticks",
        fitter="abm._models.cipriani_guarino.fit:fit",
        presentation=Presentation(
            summary=lazy("abm._models.cipriani_guarino.summary:summary"),
            data=lazy("abm._models.cipriani_guarino.summary:data"),
            plot=lazy("abm._models.cipriani_guarino.figures:herding_day"),
            report=lazy("abm._models.cipriani_guarino.report:render"),
            periods=lazy("abm._models.cipriani_guarino.fit:periods"),
        ),
    ),
    ModelSpec(
        name="chiarella",
        title="Trend and value (Majewski, Ciliberti and Bouchaud, 2018)",
        step="month",
        parameters=ChiarellaParams,
        market=lazy("markets.chiarella.model:Chiarella"),
        claims="abm._models.chiarella.claims:claims",
        simulate=lazy("markets.chiarella.fast:simulate"),
        step_bytes=136,
        statistics=lazy("markets.chiarella.fast:statistics"),
        solve="abm._models.chiarella.solve:solve_chiarella",
        densities=lazy("estimation.chiarella.filters:log_densities"),
        reads="months",
        fitter="abm._models.chiarella.fit:fit",
        distributes=False,
        presentation=Presentation(
            summary=lazy("abm._models.chiarella.summary:summary"),
            data=lazy("abm._models.chiarella.summary:data"),
            plot=lazy("abm._models.chiarella.figures:value"),
            report=lazy("abm._models.chiarella.report:render"),
        ),
    ),
    ModelSpec(
        name="sornette-zhou",
        title="A self-fulfilling Ising market (Sornette and Zhou, 2006)",
        step="round of decisions",
        parameters=SornetteZhouParams,
        market=lazy("markets.sornette_zhou.model:SornetteZhou"),
        claims="abm._models.sornette_zhou.claims:claims",
        simulate=lazy("markets.sornette_zhou.fast:simulate"),
        step_bytes=136,
        statistics=lazy("markets.sornette_zhou.fast:statistics"),
        search=lazy("estimation.sornette_zhou.search:search_ranges"),
        costly=Costly(8, 1000, lazy("estimation.sornette_zhou.search:divisor")),
        fitter="abm._fit.budget:fit",
        picture="coupling",
        sections=lazy("abm._models.sornette_zhou.report:sections"),
    ),
    ModelSpec(
        name="glosten-milgrom",
        title="A strategic insider in continuous time (Back and Baruch, 2004)",
        step="trade or the announcement",
        parameters=GlostenMilgromParams,
        market=lazy("markets.glosten_milgrom.model:GlostenMilgrom"),
        claims="abm._models.glosten_milgrom.claims:claims",
        simulate=lazy("markets.glosten_milgrom.fast:simulate"),
        step_bytes=224,
        statistics=lazy("markets.glosten_milgrom.fast:statistics"),
        has_returns=False,
        solve="abm._models.glosten_milgrom.equilibrium:solve_glosten_milgrom",
        reads="orders",
        fitter="abm._models.glosten_milgrom.fit:fit",
        distributes=False,
        presentation=Presentation(
            summary=lazy("abm._models.glosten_milgrom.summary:summary"),
            data=lazy("abm._models.glosten_milgrom.summary:data"),
            plot=lazy("abm._models.glosten_milgrom.report:draw_fit"),
            report=lazy("abm._models.glosten_milgrom.report:render_fit"),
        ),
    ),
)
_REGISTRY = {spec.name: spec for spec in _BUILT_IN}


def models() -> list[str]:
    """The names of the registered models."""
    return list(_REGISTRY)


def register(
    name: str,
    market: type[Market],
    *,
    simulate: Simulate | None = None,
    search: Search | None = None,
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
    if any(name == spec.name for spec in _BUILT_IN):
        raise ParameterError(f"{name!r} is a built-in model. Choose another name.")
    if not hasattr(market, "parameters"):
        raise ParameterError(f"{market!r} must be a subclass of abm.Market that sets parameters.")
    _REGISTRY[name] = dataclasses.replace(
        _own(name, market), title=title or name, step=step, simulate=simulate, search=search
    )


def spec_of(name: str) -> ModelSpec:
    if not isinstance(name, str) or name not in _REGISTRY:
        raise unknown_name("model", name, _REGISTRY)
    return _REGISTRY[name]


def spec_for(model: str | type[Market]) -> ModelSpec:
    """By name or by class. A subclass keeps its parent's statistics, but not its fast path."""
    if not (isinstance(model, type) and hasattr(model, "parameters")):
        if hasattr(model, "datacollector"):
            raise ParameterError(
                "Give a model's name or its class. A market runs by its own step()."
            )
        return spec_of(model)  # type: ignore[arg-type]
    for spec in _REGISTRY.values():
        if spec.market is model or getattr(spec.market, "target", "") == _address(model):
            return spec
    return _own(model.__name__, model)


def _address(kind: type) -> str:
    return f"{kind.__module__}:{kind.__name__}"


def _own(name: str, market: type[Market]) -> ModelSpec:
    ancestors = set(map(_address, market.__mro__))
    parent = next((x for x in _BUILT_IN if getattr(x.market, "target", "") in ancestors), None)
    kept = ("statistics", "has_returns", "log_value") if parent else ()
    inherited = {field: getattr(parent, field) for field in kept}
    return ModelSpec(
        name=name, title=name, step="day", parameters=market.parameters, market=market, **inherited
    )


def presentation_of(name: str) -> Presentation:
    """A saved fit of a user's own model can be read without registering that model."""
    return _REGISTRY[name].presentation if name in _REGISTRY else Presentation()
