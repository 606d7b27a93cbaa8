"""A graph as both engines see it: numbered nodes and a sparse adjacency matrix."""

from __future__ import annotations

import dataclasses
import functools
import warnings
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from markets.compute import memory
from markets.errors import AbmWarning, ParameterError

if TYPE_CHECKING:
    import networkx as nx
    from scipy.sparse import csr_array


class Reading(NamedTuple):
    """What a model takes from a user's graph, beyond who is linked: direction and attributes."""

    directed: bool = False
    edges: tuple[str, ...] = ()
    nodes: tuple[str, ...] = ()


LINKS_ONLY = Reading()
_NETWORKX_BYTES_AN_EDGE = 250


@dataclass(frozen=True, eq=False)
class Network:
    """A graph without self-loops or parallel edges."""

    nodes: Sequence[Hashable]  # The labels. Agent i sits on `nodes[i]`.
    # Ones where row i links to column j, with sorted columns; None for the plain complete graph,
    # whose edges are never stored.
    adjacency: csr_array | None = None
    directed: bool = False
    # By attribute, a number for each stored link; NaN where it has none.
    edge_data: dict[str, np.ndarray] = field(default_factory=dict)
    node_data: dict[str, np.ndarray] = field(default_factory=dict)  # the same for each node

    @classmethod
    def from_networkx(cls, graph: nx.Graph, reading: Reading = LINKS_ONLY) -> Network:
        """Number the nodes in the graph's own order."""
        if graph.is_directed() and not reading.directed:
            raise ParameterError("The graph is directed. Pass graph.to_undirected() instead.")
        if len(graph) == 0:
            raise ParameterError("The graph has no nodes. Give it one node for each agent.")
        weights = graph.edges(data="weight", default=1)
        if "weight" not in reading.edges and any(weight != 1 for *_, weight in weights):
            message = "The graph's edge weights are ignored: every link counts once."
            warnings.warn(message, AbmWarning, stacklevel=2)
        edge_data = _numbers("Edge", graph.edges, reading.edges)
        if edge_data and graph.is_multigraph():
            raise ParameterError("Parallel edges cannot have attributes. Merge them into a Graph.")
        number = {node: index for index, node in enumerate(graph)}
        ends = np.fromiter((number[node] for edge in graph.edges() for node in edge), np.int32)
        network = cls.from_links(tuple(graph), ends, graph.is_directed(), edge_data)
        return dataclasses.replace(network, node_data=_numbers("Node", graph.nodes, reading.nodes))

    @classmethod
    def from_links(
        cls,
        nodes: Sequence[Hashable],
        links: ArrayLike,
        directed: bool = False,
        edge_data: dict[str, np.ndarray] | None = None,
    ) -> Network:
        """Build it from pairs of node numbers; repeats and self-loops are dropped."""
        from scipy.sparse import csr_array

        count, pairs = len(nodes), np.asarray(links, dtype=np.int32).reshape(-1, 2)
        kept = np.flatnonzero(pairs[:, 0] != pairs[:, 1])
        pairs = pairs[kept] if directed else np.vstack([pairs[kept], pairs[kept, ::-1]])
        places = np.arange(1.0, len(pairs) + 1)
        adjacency = csr_array((places, tuple(pairs.T)), (count, count))
        adjacency.sort_indices()
        data = {
            name: values[kept][(adjacency.data.astype(int) - 1) % max(len(kept), 1)]
            for name, values in (edge_data or {}).items()
        }
        adjacency.data[:] = 1.0
        if adjacency.nnz == count * (count - 1) and not data:
            return cls(nodes)
        return cls(nodes, adjacency, directed, data)

    @classmethod
    def lattice(cls, rows: int, columns: int) -> Network:
        """networkx's periodic `grid_2d_graph`, in a fraction of its time and memory."""
        nodes = tuple((row, column) for row in range(rows) for column in range(columns))
        own = np.arange(len(nodes), dtype=np.int32).repeat(2)
        later = _around(rows, columns)[:, 2:]
        return cls.from_links(nodes, np.column_stack([own, later.ravel()]))

    @functools.cached_property
    def lattice_columns(self) -> int:
        """The width, if this is a periodic square lattice numbered row by row; else 0."""
        count, links = len(self.nodes), self.adjacency
        if links is None or (np.diff(links.indptr) != 4).any():
            return 0
        columns = int(links.indices[2])  # node 0 has the neighbours 1, width - 1, width, ...
        if count % columns:
            return 0
        expected = np.sort(_around(count // columns, columns), axis=1)
        return columns if np.array_equal(links.indices, expected.ravel()) else 0

    def on(self, nodes: Sequence[Hashable]) -> Network:
        """The same graph, numbered in the order of `nodes`. Those that it lacks have no links."""
        number = {node: index for index, node in enumerate(nodes)}
        moved = np.array([number[node] for node in self.nodes])
        found = Network(nodes)
        if self.adjacency is not None or len(moved) < len(nodes):
            found = self.from_links(nodes, moved[self.links()], self.directed, self.link_data())
        for name, values in self.node_data.items():
            found.node_data[name] = np.full(len(nodes), np.nan)
            found.node_data[name][moved] = values
        return found

    def links(self) -> np.ndarray:
        """Each link once, as a row of two node numbers."""
        if self.adjacency is None:
            return np.column_stack(np.triu_indices(len(self.nodes), 1))
        return np.column_stack(self.adjacency.nonzero())[self._listed()]

    def link_data(self) -> dict[str, np.ndarray]:
        """`edge_data` in the order of `links`."""
        return {name: values[self._listed()] for name, values in self.edge_data.items()}

    def _listed(self) -> np.ndarray:
        assert self.adjacency is not None
        rows, columns = self.adjacency.nonzero()
        return (rows < columns) | self.directed

    def to_networkx(self) -> nx.Graph:
        """The same nodes, links and attributes as a new networkx graph."""
        import networkx as nx

        count = (len(self.nodes) ** 2 if self.adjacency is None else self.adjacency.nnz) // 2
        work = f"A networkx graph of {count:,} edges"
        memory.require(_NETWORKX_BYTES_AN_EDGE * count, work, "Use fewer agents or fewer links.")
        graph = nx.DiGraph() if self.directed else nx.Graph()
        edges = [(self.nodes[i], self.nodes[j]) for i, j in self.links().tolist()]
        graph.add_nodes_from(self.nodes)
        graph.add_edges_from(edges)
        for view, keys, data in (
            (graph.nodes, self.nodes, self.node_data),
            (graph.edges, edges, self.link_data()),
        ):
            for name, values in data.items():
                for place in np.flatnonzero(~np.isnan(values)).tolist():
                    view[keys[place]][name] = float(values[place])
        return graph


def _around(rows: int, columns: int) -> np.ndarray:
    """For each cell of a torus, the numbers of those above, left, right and below."""
    cells = np.arange(rows * columns, dtype=np.int32).reshape(rows, columns)
    shifts = ((1, 0), (1, 1), (-1, 1), (-1, 0))
    return np.column_stack([np.roll(cells, shift, axis).ravel() for shift, axis in shifts])


def _numbers(kind: str, view: Any, names: Iterable[str]) -> dict[str, np.ndarray]:
    """The attributes that some node or edge has."""
    found = {}
    for name in names:
        values = []
        for *where, value in view(data=name):
            if value is not None and not (isinstance(value, Real) and abs(float(value)) < 1e100):
                raise ParameterError(
                    f"{kind} {', '.join(map(repr, where))} has {name} = {value!r:.40}, which must "
                    "be a finite number."
                )
            values.append(np.nan if value is None else value)
        if not np.isnan(column := np.array(values, dtype=float)).all():
            found[name] = column
    return found
