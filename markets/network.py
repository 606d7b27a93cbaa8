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
        if graph.is_directed():
            raise ParameterError("The graph is directed. Pass graph.to_undirected() instead.")
        if len(graph) == 0:
            raise ParameterError("The graph has no nodes. Give it one node for each agent.")
        if any(weight != 1 for *_, weight in graph.edges(data="weight", default=1)):
            message = "The graph's edge weights are ignored: every link counts once."
            warnings.warn(message, AbmWarning, stacklevel=2)
        number = {node: index for index, node in enumerate(graph)}
        return cls.from_links(tuple(graph), [(number[u], number[v]) for u, v in graph.edges()])

    @classmethod
    def from_links(cls, nodes: Sequence[Hashable], links: Sequence[Sequence[int]]) -> Network:
        """Build it from pairs of node numbers; repeats and self-loops are dropped."""
        from scipy.sparse import csr_array

        pairs = np.array(links, dtype=np.int64).reshape(-1, 2)
        pairs = pairs[pairs[:, 0] != pairs[:, 1]]
        ends = np.vstack([pairs, pairs[:, ::-1]]).T
        adjacency = csr_array((np.ones(ends.shape[1]), tuple(ends)), (len(nodes), len(nodes)))
        adjacency.data[:] = 1.0
        return cls(nodes, None if adjacency.nnz == len(nodes) * (len(nodes) - 1) else adjacency)

    def links(self) -> np.ndarray:
        """Each link once, as a row of two node numbers."""
        if self.adjacency is None:
            return np.column_stack(np.triu_indices(len(self.nodes), 1))
        pairs = np.column_stack(self.adjacency.nonzero())
        return pairs[pairs[:, 0] < pairs[:, 1]]

    def to_networkx(self) -> nx.Graph:
        """The same nodes and links as a new networkx graph."""
        import networkx as nx

        graph = nx.Graph()
        graph.add_nodes_from(self.nodes)
        graph.add_edges_from((self.nodes[i], self.nodes[j]) for i, j in self.links().tolist())
        return graph
