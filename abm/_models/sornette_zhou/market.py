from abm._core.market import Market
from markets.sornette_zhou import model


class SornetteZhou(model.SornetteZhou, Market):
    __doc__ = model.SornetteZhou.__doc__


MARKET = SornetteZhou
