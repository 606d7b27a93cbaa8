"""Tells the Mesa agents whom they watch, after the graph or its occupants have changed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from agents.imitators import Imitator
from markets.graphs.network import Network
from markets.sornette_zhou import draws
from markets.sornette_zhou.params import SornetteZhouParams


def by_agent(values: np.ndarray, starts: np.ndarray) -> list[Any]:
    """The values of a sparse matrix's links, as a list for each row."""
    every, bounds = values.tolist(), starts.tolist()
    return [every[bounds[row] : bounds[row + 1]] for row in range(len(bounds) - 1)]


def rewire(
    seats: Sequence[Imitator | None],
    off_graph: Sequence[Imitator],
    network: Network,
    params: SornetteZhouParams,
) -> None:
    """Links to vacant seats are left out, so `normalise` counts only those who are there."""
    count, links = len(seats), network.adjacency
    occupied = np.array([agent is not None for agent in seats])
    watched: list[Any] = [None] * count
    tied, reach = watched, np.full(count, occupied.sum() - 1)
    if links is not None:
        kept = occupied[links.indices]
        owner = np.repeat(np.arange(count), np.diff(links.indptr))[kept]
        starts = np.searchsorted(owner, np.arange(count + 1))
        unknown = np.full(links.nnz, np.nan)
        weight = np.nan_to_num(network.edge_data.get("weight", unknown), nan=1.0)[kept]
        watched, reach = (
            by_agent(links.indices[kept], starts),
            np.bincount(owner, abs(weight), count),
        )
        if network.edge_data:
            imitation = network.edge_data.get("imitation", unknown)[kept]
            tied = by_agent(np.column_stack([weight, imitation]), starts)
    for number, scale in enumerate(draws.scales(params, reach).tolist()):
        if (agent := seats[number]) is not None:
            agent._number = number
            agent._watch(watched[number], tied[number], 0.0 if agent.immune else scale)
    for agent in off_graph:
        agent._watch((), None, 1.0)


def hand_over(agent: Imitator, trait: str, value: float) -> None:
    """With a b for each tie, a new `imitation` is that of the ties that give none."""
    if trait == "imitation" and agent.couplings:
        agent._spread_edits()
        agent._usual, agent._lift = value, 0.0
    else:
        setattr(agent, trait, value)


def hand_over_node_data(seats: Sequence[Imitator | None], old: Network, new: Network) -> None:
    """A trait that the graph newly gives replaces the agent's. One that it drops is kept."""
    for trait, values in new.node_data.items():
        changed = ~np.isnan(values) & (values != old.node_data.get(trait, np.nan))
        for number in np.flatnonzero(changed).tolist():
            if (agent := seats[number]) is not None:
                hand_over(agent, trait, float(values[number]))
