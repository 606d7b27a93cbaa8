import pandas as pd

from abm._api.fit import fit
from abm._common.summary import Reported
from abm._core.model import Demo
from abm._models.schmitt_westerhoff import MODEL
from estimation.progress import Progress


def _make(prices: pd.DataFrame, progress: Progress) -> Reported:
    return fit(MODEL.name, prices, progress=progress)


DEMO = Demo(
    1500, "A fit to the daily S&P 500 of 1999 to 2018, and a crash replayed with agents", _make
)
