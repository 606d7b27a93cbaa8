"""The base class of markets as users get it, which also takes a graph from a file."""

from abm._core.graphs import read_file
from markets.core import market


class Market(market.Market):
    __doc__ = market.Market.__doc__
    _read_graph = read_file
