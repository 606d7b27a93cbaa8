"""A laboratory for herding, trend and value in financial markets.

The names in `__all__` are the public interface. Everything else, here and in the
`estimation`, `markets` and `agents` packages, is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from abm._version import __version__
from markets import readers as _readers

if TYPE_CHECKING:
    from abm._api.compare import Comparison
    from abm._api.facts import Facts, facts
    from abm._api.fit import Fit, load_fit
    from abm._api.reproduce import Reproduction, reproduce
    from abm._compare.compare import compare
    from abm._core.registry import models, register
    from abm._core.simulation import ensemble, simulate
    from abm._data.graphs import read_graph
    from abm._data.prices.dividends import read_distortion
    from abm._data.prices.series import read_prices
    from abm._data.ticks.reading import read_tape
    from abm._data.ticks.tape import Tape
    from abm._fit.run import fit
    from abm._models.chiarella.solve import ChiarellaDynamics, solve_chiarella
    from abm._models.glosten_milgrom.equilibrium import (
        GlostenMilgromEquilibrium,
        solve_glosten_milgrom,
    )
    from abm._models.glosten_milgrom.trial import try_insider
    from abm._report.market import plot_market
    from abm._report.sweep import plot_sweep
    from abm._sweep.estimate import estimate_sweep
    from abm._sweep.replay import replay
    from abm._sweep.sweep import load_sweep, sweep
    from agents.imitators import Imitator
    from agents.insiders import BayesianMarketMaker, Insider, LotTrader
    from agents.investors import Investor
    from agents.market_makers import LinearMarketMaker
    from agents.noise_traders import NoiseTrader
    from agents.sequential import SequentialTrader
    from agents.specialist import Specialist
    from agents.speculators import Speculator
    from agents.trader import Trader
    from estimation.optimise.space import SearchRange
    from markets.chiarella.model import Chiarella
    from markets.cipriani_guarino.model import CiprianiGuarino
    from markets.core.market import Market
    from markets.core.parameters import Parameters, parameter
    from markets.errors import (
        AbmError,
        AbmWarning,
        ConvergenceError,
        DataError,
        DivergenceError,
        ParameterError,
    )
    from markets.glosten_milgrom.model import GlostenMilgrom
    from markets.schmitt_westerhoff.model import SchmittWesterhoff
    from markets.sornette_zhou.model import SornetteZhou

# Each is imported on first use, so that `import abm` and `abm --help` stay quick.
_HOMES = {
    "abm._compare.compare": ("compare",),
    "abm._api.compare": ("Comparison",),
    "abm._models.chiarella.solve": ("ChiarellaDynamics", "solve_chiarella"),
    "abm._models.glosten_milgrom.equilibrium": (
        "GlostenMilgromEquilibrium",
        "solve_glosten_milgrom",
    ),
    "abm._api.facts": ("Facts", "facts"),
    "abm._api.fit": ("Fit", "load_fit"),
    "abm._fit.run": ("fit",),
    "abm._models.glosten_milgrom.trial": ("try_insider",),
    "abm._api.reproduce": ("Reproduction", "reproduce"),
    "abm._data.prices.dividends": ("read_distortion",),
    "abm._data.graphs": ("read_graph",),
    "abm._data.prices.series": ("read_prices",),
    "abm._core.registry": ("models", "register"),
    "abm._report.market": ("plot_market",),
    "abm._report.sweep": ("plot_sweep",),
    "abm._core.simulation": ("ensemble", "simulate"),
    "abm._sweep.estimate": ("estimate_sweep",),
    "abm._sweep.replay": ("replay",),
    "abm._sweep.sweep": ("load_sweep", "sweep"),
    "abm._data.ticks.tape": ("Tape",),
    "abm._data.ticks.reading": ("read_tape",),
    "agents.imitators": ("Imitator",),
    "agents.insiders": ("BayesianMarketMaker", "Insider", "LotTrader"),
    "agents.investors": ("Investor",),
    "agents.market_makers": ("LinearMarketMaker",),
    "agents.noise_traders": ("NoiseTrader",),
    "agents.sequential": ("SequentialTrader",),
    "agents.specialist": ("Specialist",),
    "agents.speculators": ("Speculator",),
    "agents.trader": ("Trader",),
    "estimation.optimise.space": ("SearchRange",),
    "markets.chiarella.model": ("Chiarella",),
    "markets.cipriani_guarino.model": ("CiprianiGuarino",),
    "markets.errors": (
        "AbmError",
        "AbmWarning",
        "ConvergenceError",
        "DataError",
        "DivergenceError",
        "ParameterError",
    ),
    "markets.glosten_milgrom.model": ("GlostenMilgrom",),
    "markets.core.market": ("Market",),
    "markets.core.parameters": ("Parameters", "parameter"),
    "markets.schmitt_westerhoff.model": ("SchmittWesterhoff",),
    "markets.sornette_zhou.model": ("SornetteZhou",),
}

__all__ = [
    "AbmError",
    "AbmWarning",
    "BayesianMarketMaker",
    "Chiarella",
    "ChiarellaDynamics",
    "CiprianiGuarino",
    "Comparison",
    "ConvergenceError",
    "DataError",
    "DivergenceError",
    "Facts",
    "Fit",
    "GlostenMilgrom",
    "GlostenMilgromEquilibrium",
    "Imitator",
    "Insider",
    "Investor",
    "LinearMarketMaker",
    "LotTrader",
    "Market",
    "NoiseTrader",
    "ParameterError",
    "Parameters",
    "Reproduction",
    "SchmittWesterhoff",
    "SearchRange",
    "SequentialTrader",
    "SornetteZhou",
    "Specialist",
    "Speculator",
    "Tape",
    "Trader",
    "__version__",
    "compare",
    "ensemble",
    "estimate_sweep",
    "facts",
    "fit",
    "load_fit",
    "load_sweep",
    "models",
    "parameter",
    "plot_market",
    "plot_sweep",
    "read_distortion",
    "read_graph",
    "read_prices",
    "read_tape",
    "register",
    "replay",
    "reproduce",
    "simulate",
    "solve_chiarella",
    "solve_glosten_milgrom",
    "sweep",
    "try_insider",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(module), name)
    raise AttributeError(f"module 'abm' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


_readers.graph_file = lambda path, directed: __getattr__("read_graph")(path, directed=directed)
