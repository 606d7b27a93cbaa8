"""Hands the reader of graph files to `markets`, which reads no files itself."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from markets.core import runs

if TYPE_CHECKING:
    import networkx as nx

    from markets.graphs.topology import Graph, Topology


def read_file(path: str, directed: bool) -> nx.Graph:
    from abm._data.graphs import read_graph  # it needs networkx, which is slow to import

    return read_graph(path, directed=directed)


def configure(
    kind: type[runs.P], graph: Graph, values: Mapping[str, object]
) -> tuple[runs.P, Topology]:
    return runs.configure(kind, graph, values, read_file)
