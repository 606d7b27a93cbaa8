import pandas as pd

from abm._api.fit import fit
from abm._common.summary import Reported
from abm._core.model import Demo
from abm._models.chiarella import MODEL
from estimation.progress import Progress


def _make(prices: pd.DataFrame, progress: Progress) -> Reported:
    progress("Estimating fundamental value", 0.0)
    return fit(MODEL.name, prices, fix={"value_vol": 0.018}, analysis=False)


DEMO = Demo(600, "The S&P 500's distance from its value, estimated from prices alone", _make)
