from abm._core.market import Market
from markets.glosten_milgrom import model


class GlostenMilgrom(model.GlostenMilgrom, Market):
    __doc__ = model.GlostenMilgrom.__doc__


MARKET = GlostenMilgrom
