import abm
from abm._core.model import Demo

_ABOUT = "A fit to the daily S&P 500 of 1999 to 2018, and a crash replayed with agents"
DEMO = Demo(
    1500, _ABOUT, lambda prices, progress: abm.fit("schmitt-westerhoff", prices, progress=progress)
)
