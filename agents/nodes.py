"""Traders who sit on the nodes of their market's graph."""

from collections.abc import Hashable, Sequence
from typing import Any, Protocol, Self

from mesa.discrete_space import Cell

from agents.trader import PricedMarket, Trader


class GraphMarket(PricedMarket, Protocol):
    """What a trader on a node knows of the graph."""

    def neighbours_of(self, node: Hashable) -> Sequence[Any]: ...

    def _cell_at(self, node: Hashable) -> Cell | None: ...

    def _allow_agent_edit(self, agent: Trader, name: str, value: object) -> None: ...


class Placed(Trader):
    """A trader whom the market's graph and Mesa space can show."""

    model: GraphMarket
    _node: Hashable = None

    @property
    def node(self) -> Hashable:
        """Its node in the market's graph, or None if it is on none. Assign another to move it."""
        return self._node

    @node.setter
    def node(self, node: Hashable) -> None:
        self.model._allow_agent_edit(self, "node", node)
        self._node = node

    @property
    def cell(self) -> Cell | None:
        """Its place in the market's Mesa `grid`. Assign another to move it."""
        return getattr(self, "_cell", None) or self.model._cell_at(self._node)

    @cell.setter
    def cell(self, cell: Cell | None) -> None:
        if cell is None or getattr(cell, "is_node", False):
            self.node = None if cell is None else cell.node
        else:  # of a space that a subclass keeps for itself
            self._cell = cell


class NodeTrader(Placed):
    """A trader who is swayed by those on adjacent nodes."""

    _immune = False

    def __init__(self, model: GraphMarket, node: Hashable = None) -> None:
        self._node = node  # first, so that the market can refuse it on arrival
        super().__init__(model)

    @property
    def neighbours(self) -> Sequence[Self]:
        """The traders on adjacent nodes."""
        return self.model.neighbours_of(self._node)

    @neighbours.setter
    def neighbours(self, others: Sequence[Self]) -> None:
        self.model._allow_agent_edit(self, "neighbours", others)  # which refuses

    @property
    def immune(self) -> bool:
        """Whether it ignores everyone else, as a trader on no node always does."""
        return self._immune or self._node is None

    @immune.setter
    def immune(self, immune: bool) -> None:
        self.model._allow_agent_edit(self, "immune", immune)
        self._immune = bool(immune)
