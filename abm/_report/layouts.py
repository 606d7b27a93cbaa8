"""Where to draw the nodes of a network. Every layout is a function of the network alone."""

import functools

import networkx as nx
import numpy as np
from scipy.sparse import csgraph

from markets.graphs.network import Network

_SPRINGS_UP_TO = 400  # nodes
_PIVOTS = 40


@functools.lru_cache(maxsize=4)
def places(network: Network) -> np.ndarray:
    """A row of x and y for each node."""
    count, links = len(network.nodes), network.adjacency
    if (cells := grid_cells(network)) is not None:
        return cells[:, ::-1] * [1, -1]
    degrees = np.zeros(count) if links is None else np.diff(links.indptr)
    if degrees.max() in (0, count - 1) or degrees.mean() > count / 4:
        return _sunflower(np.argsort(np.argsort(-degrees, kind="stable")))
    labels = csgraph.connected_components(links, directed=False)[1]
    main = labels == np.bincount(labels).argmax()
    if main.mean() < 0.5:  # many small pieces, each kept together
        return _sunflower(np.argsort(np.argsort(labels, kind="stable")))
    own = (links + links.T)[main][:, main]  # type: ignore[union-attr]
    inner = _by_distances(own)
    if len(inner) <= _SPRINGS_UP_TO:
        spread = nx.spring_layout(
            nx.from_scipy_sparse_array(own), pos=dict(enumerate(inner)), weight=None, seed=0
        )
        inner = np.array(list(spread.values()))
    found, angles = np.empty((count, 2)), np.linspace(0, 2 * np.pi, np.sum(~main), endpoint=False)
    found[main] = inner / np.hypot(*inner.T).max()
    found[~main] = 1.1 * np.column_stack([np.cos(angles), np.sin(angles)])
    return found


@functools.lru_cache(maxsize=4)
def grid_cells(network: Network) -> np.ndarray | None:
    """The row and column of each node, if its labels fill a rectangle and links join near cells."""
    if not all(
        isinstance(x, tuple) and [type(part) for part in x] == [int, int] for x in network.nodes
    ):
        return None
    cells = np.array(network.nodes)
    cells -= cells.min(axis=0)
    if np.prod(shape := cells.max(axis=0) + 1) != len(cells) or network.adjacency is None:
        return None
    gaps = np.abs(np.subtract(*cells[network.links().T]))
    return cells if (np.minimum(gaps, shape - gaps) <= 1).all() else None


def _sunflower(ranks: np.ndarray) -> np.ndarray:
    angles = ranks * np.pi * (3 - np.sqrt(5))
    return np.sqrt(ranks + 0.5)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


def _by_distances(links: object) -> np.ndarray:
    """Brandes and Pich's (2007) scaling of the distances to a few far-flung nodes."""
    rows = [csgraph.shortest_path(links, unweighted=True, indices=0)]
    for _ in range(_PIVOTS):
        furthest = np.min(rows, axis=0).argmax()
        rows.append(csgraph.shortest_path(links, unweighted=True, indices=furthest))
    squares = np.array(rows).T ** 2
    squares -= squares.mean(axis=0)
    vectors = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False)[0]
    found = vectors[:, :2] / np.abs(vectors[:, :2]).max()
    return found + np.random.default_rng(0).normal(0, 0.01, found.shape)  # parts twins
