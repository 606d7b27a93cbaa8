import abm
from abm._core.model import Demo

_NAME = "cipriani-guarino"
_ABOUT = "A fit to 63 simulated days of trades, and when the traders herded"
DEMO = Demo(
    390,
    _ABOUT,
    lambda *_: abm.fit(_NAME, abm.simulate(_NAME, 63 * 133, rng=0), method="mle", bootstrap=0),
)
