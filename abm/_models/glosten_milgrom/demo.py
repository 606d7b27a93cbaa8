import abm
from abm._core.model import Demo

_ABOUT = "The insider's equilibrium: quotes, values and rates of trading"
DEMO = Demo(60, _ABOUT, lambda *_: abm.solve_glosten_milgrom())
