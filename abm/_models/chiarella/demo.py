import abm
from abm._core.model import Demo

_ABOUT = "The S&P 500's distance from its value, estimated from prices alone"
DEMO = Demo(
    600,
    _ABOUT,
    lambda prices, _: abm.fit("chiarella", prices, fix={"value_vol": 0.018}, analysis=False),
)
