"""Hands the reader of graph files to `markets`, which reads no files itself."""

import functools

from markets.core import runs
from markets.graphs.topology import Graph


def read_file(path: str, directed: bool) -> Graph:
    from abm._data.graphs import read_graph  # it needs networkx, which is slow to import

    return read_graph(path, directed=directed)


configure = functools.partial(runs.configure, read_file=read_file)
