import gzip

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import abm
from markets.graphs.measures import measure
from markets.graphs.network import Network, Reading
from markets.graphs.topology import Topology
from markets.streams import Streams

DIRECTED = Reading(True, ("weight",), ("memory",))


def draw(graph, n=400, replicate=0, degree=0, **controls):
    topology = Topology.resolve(graph, DIRECTED, degree)
    topology = topology.controlled(*(controls.get(x, False) for x in ("rewired", "shuffled")))
    return topology.draw(topology.size or n, Streams(0, replicate)).to_networkx()


def edges(graph):
    return set(map(frozenset, graph.edges))


@pytest.mark.parametrize("periodic", [True, False])
def test_grids_are_products_of_paths_or_cycles(periodic):
    line = nx.cycle_graph if periodic else nx.path_graph
    for k, product in ((4, nx.cartesian_product), (8, nx.strong_product)):
        graph = draw(f"grid:4x5,neighbours={k},periodic={periodic}")
        assert edges(graph) == edges(product(line(4), line(5)))


@pytest.mark.parametrize(
    "spec",
    [
        *("ring", "grid", "watts-strogatz:p=0.1", "barabasi-albert", "erdos-renyi"),
        *("random-regular", "stochastic-block", "core-periphery:core=0.2+rewired+shuffled"),
    ],
)
def test_every_family_takes_a_mean_degree_and_writes_itself_back(spec):
    assert np.mean([x for _, x in draw(spec, 2500, degree=8).degree]) == pytest.approx(8, abs=0.3)
    topology = Topology.resolve(spec, degree=8)
    assert Topology.resolve(topology.spec) == topology


@pytest.mark.parametrize(
    ("spec", "first", "chances"),
    [
        ("stochastic-block:blocks=2,p_in=0.3,p_out=0.05", 5, (0.3, 0.05, 0.3)),
        ("core-periphery:core=0.4,p_core=1,p_between=0.4,p_periphery=0.1", 4, (1, 0.4, 0.1)),
    ],
)
def test_each_pair_in_a_block_model_has_its_chance(spec, first, chances):
    seen = np.mean([nx.to_numpy_array(draw(spec, 10, i)) for i in range(400)], axis=0)
    later = (np.arange(10) >= first).astype(int)
    expected = np.array(chances)[later[:, None] + later] * (1 - np.eye(10))
    assert (np.abs(seen - expected) <= 4 * np.sqrt(expected * (1 - expected) / 400)).all()


def test_rewiring_keeps_every_degree_and_loses_the_clustering():
    plain, rewired = (draw(f"watts-strogatz:k=6,p=0.1{x}") for x in ("", "+rewired"))
    assert dict(plain.degree) == dict(rewired.degree)
    assert nx.average_clustering(rewired) < 0.03 < 0.4 < nx.average_clustering(plain)
    given = nx.gnp_random_graph(60, 0.1, seed=0, directed=True)
    nx.set_edge_attributes(given, {edge: edge[0] + 1.0 for edge in given.edges}, "weight")
    turned = draw(given, rewired=True)
    assert dict(turned.in_degree) == dict(given.in_degree)
    assert dict(turned.out_degree(weight="weight")) == dict(given.out_degree(weight="weight"))
    assert len(turned.edges & given.edges) < len(given.edges) / 3


def test_shuffling_changes_only_the_order_of_the_nodes():
    given = nx.les_miserables_graph()
    given.nodes["Javert"]["memory"] = 0.5
    found = draw(given, shuffled=True)
    assert nx.utils.graphs_equal(found, given)
    assert list(given) != list(found) != list(draw(given, replicate=1, shuffled=True))


@pytest.mark.parametrize(
    "graph",
    [
        nx.powerlaw_cluster_graph(300, 2, 0.5, seed=0),
        nx.gnp_random_graph(200, 0.01, seed=0),
        nx.gnp_random_graph(150, 0.02, seed=0, directed=True),
        nx.gn_graph(150, seed=0),
        nx.star_graph(200),
        nx.path_graph(150),
        nx.complete_graph(7),
        nx.empty_graph(3),
        nx.bull_graph(),
    ],
    ids=str,
)
def test_measures_agree_with_networkx(graph):
    found, plain = measure(Network.from_networkx(graph, DIRECTED)), graph.to_undirected()
    degrees = pd.Series([len(graph[node]) for node in graph])
    expected = {
        "edges": graph.number_of_edges(),
        "degree_mean": degrees.mean(),
        "degree_sd": degrees.std(ddof=0),
        "degree_max": degrees.max(),
        "clustering": nx.average_clustering(plain),
        "components": nx.number_connected_components(plain),
        "largest_component": max(map(len, nx.connected_components(plain))) / len(graph),
        "spectral_radius": np.abs(np.linalg.eigvals(nx.to_numpy_array(graph))).max(),
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    "write",
    [
        nx.write_graphml,
        nx.write_gml,
        nx.write_edgelist,
        nx.write_weighted_edgelist,
        lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path, sep=";", encoding="utf-16"),
        lambda graph, path: path.write_bytes(
            gzip.compress("\n".join(nx.generate_gml(graph)).encode())
        ),
    ],
)
def test_a_graph_file_of_any_format_gives_the_graph(write, tmp_path):
    given = nx.les_miserables_graph()
    write(given, path := tmp_path / "graph.dat")
    found = abm.read_graph(path)
    assert {frozenset(x): w for *x, w in found.edges(data="weight")} == {
        frozenset(x): w for *x, w in given.edges(data="weight")
    }
    direct = abm.simulate("sornette-zhou", 5, rng=0, graph=found)
    assert direct.equals(abm.simulate("sornette-zhou", 5, rng=0, graph=str(path)))


@pytest.mark.parametrize(
    ("text", "nodes", "links"),
    [
        ("# FromNodeId\tToNodeId\n10\t2\n2\t1\n", [1, 2, 10], [(2, 1), (10, 2)]),
        ("lender,borrower\n1,2\n", [1, 2], [(1, 2)]),
        ("Banks\nTo,From\nA B,=C\n,Z\n", ["=C", "A B", "Z"], [("=C", "A B")]),
        ("007 7\n7 u\n", ["007", "7", "u"], [("007", "7"), ("7", "u")]),
        ("u v\nv w\n", ["u", "v", "w"], [("u", "v"), ("v", "w")]),
    ],
)
def test_edge_lists_keep_their_labels(text, nodes, links, tmp_path):
    (path := tmp_path / "edges.txt").write_text(text)
    graph = abm.SornetteZhou(graph=f"{path}+directed", rng=0).graph
    assert (list(graph), list(graph.edges)) == (nodes, links)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lender,borrower\na,b\n", "line 1 may be a header"),
        ("1,2,3\n2,1,4\n", "line 2 repeats an edge"),
        ("1,2,3\n2,3,x\n", "line 2: 'x' is not a number"),
        ("0,1,1,0\n1,0,0,1\n", "more than 3 cells"),
        ("1 2 {'w': print()}\n", "not a dictionary"),
        ("source,target\n", "no edges"),
        ("<graphml><graph>", "not a valid graph file"),
        ('<!DOCTYPE x [<!ENTITY a "b">]><graphml/>', "entities"),
        ("graph [ node [", "not a valid graph file"),
    ],
)
def test_bad_graph_files_are_named(text, message, tmp_path):
    (path := tmp_path / "edges.txt").write_text(text)
    with pytest.raises(abm.DataError, match=message):
        abm.read_graph(path)
