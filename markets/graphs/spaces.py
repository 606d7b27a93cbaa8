"""Between networks and Mesa's discrete spaces."""

import inspect
from collections.abc import Sequence
from typing import Any

import networkx as nx
from mesa import discrete_space

from markets.graphs.network import Network


def graph_of(space: Any) -> nx.Graph:
    """A space's cells, by coordinate, and their connections."""
    if isinstance(space, discrete_space.Network):
        return space.G
    graph = nx.Graph()
    graph.add_nodes_from(cell.coordinate for cell in space.all_cells)
    for cell in space.all_cells:
        graph.add_edges_from((cell.coordinate, x.coordinate) for x in cell.connections.values())
    return graph


def space_of(market: Any, network: Network, agents: Sequence[Any]) -> Any:
    """A torus for the square lattice and a Mesa network otherwise, with one agent a cell."""
    if columns := network.lattice_columns:
        shape = (len(agents) // columns, columns)
        space = discrete_space.OrthogonalVonNeumannGrid(shape, torus=True, random=market.random)
        places: Sequence[Any] = [divmod(number, columns) for number in range(len(agents))]
    else:
        options: dict[str, Any] = {"random": market.random}
        if "layout" in inspect.signature(discrete_space.Network).parameters:
            options["layout"] = nx.circular_layout  # Mesa 3.5's default is slow, and unseeded
        space, places = discrete_space.Network(network.to_networkx(), **options), network.nodes
    for place, agent in zip(places, agents, strict=True):
        space[place].add_agent(agent)
    return space
