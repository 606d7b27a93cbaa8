from abm._core.market import Market
from markets.chiarella import model


class Chiarella(model.Chiarella, Market):
    __doc__ = model.Chiarella.__doc__


MARKET = Chiarella
