"""A network as one of Mesa's discrete spaces."""

from collections.abc import Sequence
from typing import Any

import mesa
import networkx as nx
from mesa import Agent, discrete_space

from markets.graphs.network import Network


def space_of(
    market: mesa.Model, network: Network, agents: Sequence[Agent]
) -> discrete_space.DiscreteSpace:
    """A torus for the square lattice and a Mesa network otherwise, with one agent a cell."""
    if columns := network.lattice_columns:
        shape = (len(agents) // columns, columns)
        space = discrete_space.OrthogonalVonNeumannGrid(shape, torus=True, random=market.random)
        places: Sequence[Any] = [divmod(number, columns) for number in range(len(agents))]
    else:
        options: dict[str, Any] = {"random": market.random}
        if not mesa.__version__.startswith(("3.3.", "3.4.")):
            options["layout"] = nx.circular_layout  # Mesa 3.5's default is slow, and unseeded
        space, places = discrete_space.Network(network.to_networkx(), **options), network.nodes
    for place, agent in zip(places, agents, strict=True):
        space[place].add_agent(agent)
    return space
