"""What a sweep records of each network. Links count once each, whatever their weight."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from markets.graphs.network import Network

MEASURES = {
    "edges": int,
    "degree_mean": float,
    "degree_sd": float,
    "degree_skewness": float,
    "degree_max": int,
    "clustering": float,
    "components": int,
    "largest_component": float,
    "spectral_radius": float,
}
_DENSE = 100  # nodes
_DIGITS = 8  # ARPACK's last ones depend on what it did before


def measure(network: Network) -> dict[str, float]:
    """On a directed graph, degrees are out-degrees; clustering and components ignore direction."""
    count, links = len(network.nodes), network.adjacency
    if links is None:
        degree = count - 1
        values = (math.comb(count, 2), degree, 0, math.nan, degree, float(count > 2), 1, 1, degree)
        return dict(zip(MEASURES, values, strict=True))
    degrees = np.diff(links.indptr)
    centred, spread = degrees - degrees.mean(), degrees.std()
    components, labels = csgraph.connected_components(links, directed=False)
    return {
        "edges": links.nnz // (1 if network.directed else 2),
        "degree_mean": degrees.mean(),
        "degree_sd": spread,
        "degree_skewness": np.mean(centred**3) / spread**3 if spread else math.nan,
        "degree_max": int(degrees.max()),
        "clustering": _clustering(links.maximum(links.T) if network.directed else links),
        "components": components,
        "largest_component": np.bincount(labels).max() / count,
        "spectral_radius": float(f"{_spectral_radius(links, network.directed):.{_DIGITS}g}"),
    }


def _clustering(links: sparse.sparray) -> float:
    """The mean share of a node's pairs of neighbours that are linked."""
    degrees = np.diff(links.indptr).astype(float)
    order = np.argsort(degrees, kind="stable")
    # Links point to the higher degree, so that no hub multiplies out into all its pairs.
    up, degrees = sparse.triu(links[order][:, order], format="csr"), degrees[order]
    outer, middle = (up @ up).multiply(up), (up.T @ up).multiply(up)
    triangles = outer.sum(axis=1) + outer.sum(axis=0) + middle.sum(axis=1)
    return float(np.mean(2 * triangles / np.maximum(degrees * (degrees - 1), 1)))


def _spectral_radius(links: sparse.sparray, directed: bool) -> float:
    if directed:  # links that lie on no cycle change no eigenvalue, and stall the search
        labels = csgraph.connected_components(links, connection="strong")[1]
        links = links.tocoo(copy=True)
        links.data *= labels[links.row] == labels[links.col]
    degrees = links.sum(axis=1)
    if np.isin(degrees, (0, degrees.max())).all():
        return degrees.max()
    if len(degrees) <= _DENSE:
        return np.abs(np.linalg.eigvals(links.toarray())).max()
    solve, which = (linalg.eigs, "LR") if directed else (linalg.eigsh, "LA")
    options = {"v0": degrees, "tol": 1e-10, "maxiter": 2000, "return_eigenvectors": False}
    try:
        return solve(links, 1, which=which, **options)[0].real
    except linalg.ArpackError:
        return math.nan
