from abm._core.market import Market
from markets.cipriani_guarino import model


class CiprianiGuarino(model.CiprianiGuarino, Market):
    __doc__ = model.CiprianiGuarino.__doc__


MARKET = CiprianiGuarino
