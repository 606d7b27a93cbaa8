from typing import Literal

from abm._common.options import Options, field
from abm._data.options import OrderOptions


class SolveOptions(Options):
    heading = "The solver"

    method: Literal["newton", "iteration"] = field("newton", "The second is the note's.", "M")
    nodes: int | None = field(None, "The grid's size: 3,201 for newton, or 51.", "N", (11, 25_601))
    step: float | None = field(None, "For iteration, the time of a sweep.", "DT", (1e-100, 1e100))
    end_value: float | None = field(None, "For iteration, V(0) / delta.", "V", (1e-100, 1e100))


METHODS = {"mle": OrderOptions}
