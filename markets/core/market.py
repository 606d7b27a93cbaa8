"""The Mesa model that every market builds on."""

import functools
from operator import attrgetter
from typing import Any, ClassVar

import mesa
import networkx as nx

from markets.compute import memory
from markets.core.inspection import Inspectable
from markets.core.parameters import Parameters
from markets.core.runs import Run, configure
from markets.graphs.topology import FileReader, Graph
from markets.streams import Seed, Streams

_BYTES_AN_AGENT = 700


class Market(Inspectable):
    """Validates parameters, and owns a run's random streams, graph and table.

    A subclass sets `parameters` and `columns`, and writes `populate` and `trade`.

    Args:
        graph: A networkx graph, or a spec such as `"star"`. The default is complete.
        rng: The seed. With neither seed nor replicate, a new one is drawn and kept in
            `streams.seed`.
        replicate: Which run of that seed this is; 0 by default. Given alone, the seed is 0.
        **values: The model's parameters, by name or by the paper's symbol. `params=` takes
            several at once: a dictionary, or another market's `params`.

    Attributes:
        params: The validated parameters.
        streams: The run's named random streams.
        datacollector: One row for each step from 0: `step`, then `columns`.
    """

    parameters: ClassVar[type[Parameters]]
    columns: ClassVar[tuple[str, ...]]  # attributes to record after every step
    pictured: ClassVar[tuple[tuple[str, ...], ...]] = ()  # the columns of each panel of its picture
    colored_by: ClassVar[str] = "order"  # the agents' attribute in that picture
    _attribute_of: ClassVar[dict[str, str]] = {}  # for a column that cannot name its attribute
    _read_graph: ClassVar[FileReader] = None  # files are read by the package above

    def __init__(
        self, *, graph: Graph = None, rng: Seed = None, replicate: int | None = None, **values: Any
    ) -> None:
        params, topology = configure(self.parameters, graph, values, type(self)._read_graph)
        streams = Streams.resolve(rng, replicate)
        count = getattr(params, "n_agents", 1)
        memory.require(_BYTES_AN_AGENT * count, f"{count:,} agents", "Use the fast path, or fewer.")
        super().__init__(rng=streams.key("mesa"))
        self.params: Any = params
        self.streams = streams
        self._network = Run.draw(params, topology, streams).network
        self._steps_taken = 0
        self._last_agent_id = 0
        self.populate()
        attributes = {"step": "_steps_taken"} | {column: column for column in self.columns}
        attributes |= self._attribute_of
        self.datacollector = mesa.DataCollector(
            {column: functools.partial(attrgetter(name)) for column, name in attributes.items()}
        )
        self.datacollector.collect(self)

    @functools.cached_property
    def graph(self) -> nx.Graph:
        """Who is linked to whom. It is frozen: a run's network never changes."""
        return nx.freeze(self._network.to_networkx())

    def populate(self) -> None:
        """Create the agents and the state at step 0."""
        raise NotImplementedError

    def trade(self) -> None:
        """Let the agents act for one step."""
        raise NotImplementedError

    def step(self) -> None:
        """Trade once and record the row."""
        self.trade()
        self._steps_taken += 1
        self.datacollector.collect(self)
        if self._recorder is not None:
            self._recorder.collect(self._steps_taken)

    def register_agent(self, agent: mesa.Agent) -> None:
        # Mesa 3.3 counts ids in a class-level table keyed by model, which keeps every
        # model alive and restarts at 1 in a copy. Count them here instead.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        self._last_agent_id += 1
        agent.unique_id = self._last_agent_id
        super().register_agent(agent)
