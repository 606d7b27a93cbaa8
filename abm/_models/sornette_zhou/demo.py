import abm
from abm._core.model import Demo

_ABOUT = "The stylised facts of a run of 20,000 steps"
DEMO = Demo(200, _ABOUT, lambda *_: abm.facts(abm.simulate("sornette-zhou", 21_000, rng=0)[1000:]))
