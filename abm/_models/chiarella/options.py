from typing import Literal

from abm._common.options import field
from abm._data.options import MonthlyOptions


class ValueOptions(MonthlyOptions):
    heading = "Fundamental value"

    demand: Literal["linear", "cubic", "power"] | None = field(
        None, "Of fundamentalists; by default linear, or cubic for ukf.", "SHAPE"
    )
    starts: int = field(16, "Points to climb from.", "N", (2, 10_000))
    analysis: bool = field(True, "Add the regressions, the tests of modes and the forecasts.")


METHODS = dict.fromkeys(("em", "mle", "ukf"), ValueOptions)
