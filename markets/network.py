"""A graph as both engines see it: numbered nodes and a sparse adjacency matrix."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from markets.errors import AbmWarning, ParameterError

if TYPE_CHECKING:
    import networkx as nx
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Network:
    """An undirected graph without weights or self-loops.

    Attributes:
        nodes: The labels. Agent i sits on `nodes[i]`.
        adjacency: Ones where two nodes are linked; None for the complete graph, whose
            edges are never stored.
    """

    nodes: Sequence[Hashable]
    adjacency: csr_array | None = None

    @classmethod
    def from_networkx(cls, graph: nx.Graph) -> Network:
        """Number the nodes in the graph's own order."""
        import networkx as nx

        if graph.is_directed():
            raise ParameterError("The graph is directed. Pass graph.to_undirected() instead.")
        if len(graph) == 0:
            raise ParameterError("The graph has no nodes. Give it one node for each agent.")
        if any(weight != 1 for *_, weight in graph.edges(data="weight", default=1)):
            message = "The graph's edge weights are ignored: every link counts once."
            warnings.warn(message, AbmWarning, stacklevel=2)
        nodes = tuple(graph)
        simple = nx.Graph(graph)
        simple.remove_edges_from(list(nx.selfloop_edges(simple)))
        if 2 * simple.number_of_edges() == len(nodes) * (len(nodes) - 1):
            return cls(nodes)
        return cls(nodes, nx.to_scipy_sparse_array(simple, nodes, dtype=float, weight=None))

    def to_networkx(self) -> nx.Graph:
        """The same nodes and links as a new networkx graph."""
        import networkx as nx

        graph = nx.Graph()
        graph.add_nodes_from(self.nodes)
        if self.adjacency is None:
            rows, columns = np.triu_indices(len(self.nodes), 1)
        else:
            rows, columns = self.adjacency.nonzero()
        links = zip(rows.tolist(), columns.tolist(), strict=True)
        graph.add_edges_from((self.nodes[i], self.nodes[j]) for i, j in links)
        return graph
