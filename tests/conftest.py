from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

import abm
from abm import _registry

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).parents[2] / "shared" / "data"


@pytest.fixture
def own_registry(monkeypatch):
    """Models that the test registers are forgotten after it."""
    monkeypatch.setattr(_registry, "_REGISTRY", dict(_registry._REGISTRY))


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the third-party data in ../shared/data is absent")
    return SHARED


@pytest.fixture(scope="session")
def sp500(shared):
    return abm.read_prices(shared / "prices/sp500_daily_1950_2015.csv", start=1964, end=2014)


@pytest.fixture(scope="session")
def shiller(shared):
    return shared / "prices/shiller_monthly_pddl.csv"


@pytest.fixture(scope="session")
def paper_estimates():
    return {"b": 0.0135, "c": 0.0012, "d": 0.005364, "v": 1.475e-4, "k": 3.95, "x": 10, "m": 0.8712}


@pytest.fixture(scope="session")
def table_1():
    """The 95% intervals of Schmitt and Westerhoff (2017)."""
    return {
        "distortion": (0.255, 0.385),
        "volatility": (0.625, 0.776),
        "tail_index": (2.691, 3.615),
        "acf_return_1": (-0.022, 0.056),
        "acf_return_2": (-0.083, 0.010),
        "acf_return_3": (-0.036, 0.035),
        "acf_abs_3": (0.217, 0.309),
        "acf_abs_6": (0.209, 0.296),
        "acf_abs_12": (0.191, 0.268),
        "acf_abs_25": (0.155, 0.218),
        "acf_abs_50": (0.124, 0.177),
        "acf_abs_100": (0.087, 0.132),
    }


@pytest.fixture(scope="session")
def short_run():
    return abm.simulate("schmitt-westerhoff", 3000, rng=11)


@pytest.fixture(scope="session")
def monthly():
    """Thirty synthetic years in which real dividends grow by 2% and the CPI by 3% a year."""
    years = np.arange(360) / 12
    cpi = 10 * 1.03**years
    dividend = 4 * 1.02**years * cpi
    price = 20 * dividend * np.exp(0.4 * np.sin(years))
    dates = pd.date_range("1990-01-01", periods=360, freq="MS")
    return pd.DataFrame({"date": dates, "price": price, "dividend": dividend, "cpi": cpi})
