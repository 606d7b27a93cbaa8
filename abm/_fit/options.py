"""The options of the estimators that suit any model of prices."""

from collections.abc import Mapping

from abm._common.options import Declared, Options, field
from abm._data.options import DistortionOptions, PriceOptions

OBJECTIVES = ("amms", "joint", "worst", "quadratic")


class ClusterOptions(Options):
    heading = "Where it runs"

    scheduler: object = field(None, "A Dask scheduler, or in Python a client.", "ADDRESS")


class SimulationOptions(ClusterOptions, PriceOptions):
    heading = "Simulated moments"

    graph: object = field(None, "Such as star, grid:10x10, ring:k=4 or a file.", "SPEC")


class MomentOptions(DistortionOptions, SimulationOptions):
    heading = SimulationOptions.heading

    runs: int = field(500, "Runs at each trial point.", "N", (16, 10**6))
    evaluations: int = field(320, "Trial points in the search's last stage.", "N", (32, 10**6))


class BudgetOptions(SimulationOptions):
    runs: int = field(8, "Runs at each trial point.", "N", (2, 10**5))
    length: int = field(2500, "The days in each of those runs.", "DAYS", (500, 10**9))
    evaluations: int = field(384, "Trial points in all.", "N", (12, 10**6))
    steps_per_day: int = field(8, "The model's steps from one price to the next.", "N", (1, 1000))


MOMENT_METHODS = dict.fromkeys(OBJECTIVES, MomentOptions)
BUDGET_METHODS = dict.fromkeys(OBJECTIVES, BudgetOptions)


def options_of(methods: Mapping[str, type[Options]]) -> dict[str, Declared]:
    """Every option of any of a model's methods."""
    return {name: x for kind in methods.values() for name, x in kind.declared().items()}
