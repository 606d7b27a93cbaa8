import pandas as pd

from abm._common.summary import Reported
from abm._core.model import Demo
from abm._models.glosten_milgrom.solve import solve_glosten_milgrom
from estimation.progress import Progress


def _make(prices: pd.DataFrame, progress: Progress) -> Reported:
    progress("Solving the insider's market", 0.0)
    return solve_glosten_milgrom()


DEMO = Demo(60, "The insider's equilibrium: quotes, values and rates of trading", _make)
