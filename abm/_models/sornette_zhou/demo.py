import pandas as pd

from abm._api.facts import facts
from abm._common.summary import Reported
from abm._core.model import Demo
from abm._core.simulation import simulate
from abm._models.sornette_zhou import MODEL
from estimation.progress import Progress


def _make(prices: pd.DataFrame, progress: Progress) -> Reported:
    progress("Running the Ising market", 0.0)
    return facts(simulate(MODEL.name, 21_000, rng=0)[1000:])


DEMO = Demo(200, "The stylised facts of a run of 20,000 steps", _make)
