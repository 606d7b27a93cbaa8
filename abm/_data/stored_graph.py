"""A graph as JSON, inside a saved fit or a sweep. It is described in docs/formats.md."""

import dataclasses
from typing import Any

import numpy as np

from markets.graphs.network import Network
from markets.graphs.topology import CONTROLS, Topology, names_file


def dump_graph(topology: Topology) -> Any:
    if (network := topology.given) is None:
        return topology.spec
    links = None if network.adjacency is None else network.links().tolist()
    return {
        "nodes": [_dump_label(node) for node in network.nodes],
        "links": links,
        "directed": network.directed,
        "link_data": {name: values.tolist() for name, values in network.link_data().items()},
        "node_data": {name: values.tolist() for name, values in network.node_data.items()},
        **{name: True for name in CONTROLS if getattr(topology, name)},
    }


def load_graph(stored: Any) -> Topology:
    if isinstance(stored, str):
        if names_file(stored):
            raise ValueError(f"the graph {stored!r} is no spec")
        return Topology.resolve(stored)
    nodes = [_load_label(node) for node in stored["nodes"]]
    link_data, node_data = (
        {name: np.array(values, dtype=float) for name, values in stored.get(key, {}).items()}
        for key in ("link_data", "node_data")
    )
    network = Network(nodes)
    if (links := stored["links"]) is not None:
        network = Network.from_links(nodes, links, stored.get("directed", False), link_data)
    topology = Topology.of(dataclasses.replace(network, node_data=node_data))
    return topology.controlled(*(stored.get(name, False) for name in CONTROLS))


def _dump_label(node: Any) -> Any:
    if isinstance(node, tuple):
        return [_dump_label(part) for part in node]
    node = node.item() if isinstance(node, np.generic) else node
    return node if isinstance(node, str | int | float) else repr(node)


def _load_label(stored: Any) -> Any:
    return tuple(map(_load_label, stored)) if isinstance(stored, list) else stored
