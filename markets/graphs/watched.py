"""A networkx graph that tells its market of each edit, in time for the market to refuse it."""

import functools
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, Protocol

import networkx as nx

_STATE = ("graph", "_node", "_adj", "_succ", "_pred")


class Watcher(Protocol):
    def _allow_links(self, added: Iterable[tuple[Any, ...]] = ()) -> None: ...

    def _allow_nodes(self, added: Iterable[Any] = (), removed: Iterable[Any] = ()) -> None: ...

    def _allow_attributes(self, of: str, values: Mapping[str, Any]) -> None: ...


class _Attributes(dict[str, Any]):
    """Of one node or edge. A value of None tells the watcher that an attribute goes."""

    __slots__ = ("_allow",)

    def __init__(self, allow: Callable[[Mapping[str, Any]], None], values: Any = ()) -> None:
        super().__init__(values)
        self._allow = allow

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return dict, (), None, None, iter(self.items())

    def update(self, *others: Any, **named: Any) -> None:
        if values := dict(*others, **named):
            self._allow(values)
            super().update(values)

    def __setitem__(self, name: str, value: Any) -> None:
        self.update({name: value})

    def __ior__(self, other: Any) -> "_Attributes":  # type: ignore[override, misc]
        self.update(other)
        return self

    def setdefault(self, name: str, value: Any = None) -> Any:
        self.update({} if name in self else {name: value})
        return self[name]

    def __delitem__(self, name: str) -> None:
        self.pop(name)

    def pop(self, name: str, *default: Any) -> Any:
        self._allow({name: None})
        return super().pop(name, *default)

    def popitem(self) -> tuple[str, Any]:
        self._allow(dict.fromkeys(list(self)[-1:]))
        return super().popitem()

    def clear(self) -> None:
        self._allow(dict.fromkeys(self))
        super().clear()


class WatchedGraph(nx.Graph):
    """Its copies are watched by nobody, and so are ordinary graphs."""

    _watcher: Watcher | None = None

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        plain = nx.DiGraph if self.is_directed() else nx.Graph
        return plain, (), {name: value for name, value in vars(self).items() if name in _STATE}

    def add_node(self, node_for_adding: Hashable, **attr: Any) -> None:
        self.add_nodes_from([(node_for_adding, attr)])

    def add_nodes_from(self, nodes_for_adding: Iterable[Any], **attr: Any) -> None:
        items = list(nodes_for_adding)
        if self._watcher is not None:
            paired = (
                isinstance(x, tuple) and len(x) == 2 and isinstance(x[1], dict) for x in items
            )
            nodes = [x[0] if pair else x for x, pair in zip(items, paired, strict=True)]
            self._watcher._allow_nodes(added=[node for node in nodes if node not in self])
        super().add_nodes_from(items, **attr)

    def remove_node(self, n: Hashable) -> None:
        self._removing([n])
        super().remove_node(n)

    def remove_nodes_from(self, nodes: Iterable[Hashable]) -> None:
        super().remove_nodes_from(self._removing(list(nodes)))

    def clear(self) -> None:
        self._removing(list(self))
        super().clear()

    def add_edge(self, u_of_edge: Hashable, v_of_edge: Hashable, **attr: Any) -> None:
        self.add_edges_from([(u_of_edge, v_of_edge, attr)])

    def add_edges_from(self, ebunch_to_add: Iterable[Any], **attr: Any) -> None:
        edges = list(map(tuple, ebunch_to_add))
        if (watcher := self._watcher) is not None:
            if new := [node for edge in edges for node in edge[:2] if node not in self]:
                watcher._allow_nodes(added=new)
            for values in filter(None, (attr, *(edge[2] for edge in edges if len(edge) == 3))):
                watcher._allow_attributes("edge", values)
            watcher._allow_links(edges)
        super().add_edges_from(edges, **attr)

    def remove_edge(self, u: Hashable, v: Hashable) -> None:
        self._unlinking()
        super().remove_edge(u, v)

    def remove_edges_from(self, ebunch: Iterable[Any]) -> None:
        self._unlinking()
        super().remove_edges_from(list(ebunch))

    def clear_edges(self) -> None:
        self._unlinking()
        super().clear_edges()

    def _removing(self, nodes: list[Hashable]) -> list[Hashable]:
        if self._watcher is not None:
            self._watcher._allow_nodes(removed=[node for node in nodes if node in self])
        return nodes

    def _unlinking(self) -> None:
        if self._watcher is not None:
            self._watcher._allow_links()


class WatchedDiGraph(WatchedGraph, nx.DiGraph):
    """The same with direction."""


def watch(graph: nx.Graph, watcher: Watcher) -> nx.Graph:
    """Turn a plain graph into a watched one, in place."""
    of_node, of_edge = (
        functools.partial(_Attributes, functools.partial(watcher._allow_attributes, of))
        for of in ("node", "edge")
    )
    back = graph._pred if graph.is_directed() else graph._adj
    for one, other, values in list(graph.edges(data=True)):
        graph._adj[one][other] = back[other][one] = of_edge(values)
    graph._node.update({node: of_node(values) for node, values in graph._node.items()})
    graph.node_attr_dict_factory, graph.edge_attr_dict_factory = of_node, of_edge
    graph.__class__ = WatchedDiGraph if graph.is_directed() else WatchedGraph
    graph._watcher = watcher
    return graph
