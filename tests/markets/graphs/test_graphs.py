import networkx as nx
import pytest

import abm
from markets.graphs.topology import Topology


def graph_of(spec, **more):
    return abm.SchmittWesterhoff(graph=spec, herding_max=2, **({"rng": 0} | more)).graph


@pytest.mark.parametrize(
    ("spec", "nodes", "edges"),
    [
        ("complete", 100, 4950),
        ("complete:n=8", 8, 28),
        ("empty", 100, 0),
        ("star", 100, 99),
        ("ring:n=12", 12, 12),
        ("grid:5x6", 30, 60),
        ("watts-strogatz:n=40, k=4, p=0.1", 40, 80),
        ("barabasi-albert:m=2", 100, 196),
        ("erdos-renyi:n=10,p=1", 10, 45),
        ("random-regular:k=3", 100, 150),
    ],
)
def test_specs_build_their_graph_and_write_themselves_back(spec, nodes, edges):
    graph = graph_of(spec)
    assert (len(graph), graph.number_of_edges()) == (nodes, edges)
    assert Topology.resolve(Topology.resolve(spec).spec) == Topology.resolve(spec)


def test_a_random_graph_follows_the_replicate():
    first, again, other = (graph_of("erdos-renyi:p=0.1", replicate=i).edges for i in (0, 0, 1))
    assert set(first) == set(again) != set(other)


def test_a_users_graph_keeps_its_labels_and_is_left_alone():
    graph = nx.MultiGraph([("a", "b"), ("a", "b"), ("b", (1, 2)), (3, 3), ("a", 3)])
    market = abm.SchmittWesterhoff(graph=graph, herding_max=2, rng=0)
    assert [agent.node for agent in market.speculators] == ["a", "b", (1, 2), 3]
    assert {agent.node for agent in market.speculators[0].neighbours} == {"b", 3}
    assert (market.graph.number_of_edges(), graph.number_of_edges()) == (3, 5)


def test_weights_are_not_ignored_in_silence():
    with pytest.warns(abm.AbmWarning, match="weights are ignored"):
        graph_of(nx.karate_club_graph())


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        ("wats-strogatz:k=4,p=0.1", "Did you mean 'watts-strogatz'"),
        ("watts-strogatz:k=4", "Write it like"),
        ("watts-strogatz:k=3,p=0.1", "k must be even"),
        ("erdos-renyi:p=2", "probability"),
        ("star:n=two", "whole number"),
        ("random-regular:n=5,k=3", "cannot be built"),
        ("erdos-renyi:n=1000000,p=0.5", "limit"),
        (nx.DiGraph([(0, 1)]), "to_undirected"),
        (nx.Graph(), "no nodes"),
        (0, "wrap the graph in a list"),
    ],
)
def test_bad_graphs_are_named(graph, message):
    with pytest.raises(abm.ParameterError, match=message):
        graph_of(graph)


def test_the_graph_and_n_agents_must_agree():
    with pytest.raises(abm.ParameterError, match="n_agents = 50, but the graph has 25"):
        graph_of("grid:5x5", n_agents=50)
