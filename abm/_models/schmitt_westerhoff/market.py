from abm._core.market import Market
from markets.schmitt_westerhoff import model


class SchmittWesterhoff(model.SchmittWesterhoff, Market):
    __doc__ = model.SchmittWesterhoff.__doc__


MARKET = SchmittWesterhoff
