import pandas as pd

from abm._api.fit import fit
from abm._common.summary import Reported
from abm._core.model import Demo
from abm._core.simulation import simulate
from abm._models.cipriani_guarino import MODEL
from estimation.progress import Progress


def _make(prices: pd.DataFrame, progress: Progress) -> Reported:
    progress("Fitting simulated trades", 0.0)
    return fit(MODEL.name, simulate(MODEL.name, 63 * 133, rng=0), method="mle", bootstrap=0)


DEMO = Demo(390, "A fit to 63 simulated days of trades, and when the traders herded", _make)
