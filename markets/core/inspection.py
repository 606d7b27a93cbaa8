"""Looking inside a market, the same way for every model."""

import copy
from collections.abc import Iterable
from typing import Self

import mesa
import pandas as pd

from markets.core import accounts
from markets.core.records import Recorder, Selection, select
from markets.errors import ParameterError, whole_number
from markets.graphs.network import Network


class Inspectable(mesa.Model):
    """The part of `Market` that records, explains and alters agents."""

    _network: Network
    _steps_taken = 0
    _recorder: Recorder | None = None

    def record(
        self,
        attributes: Iterable[str] | str | None = None,
        *,
        agents: Selection = None,
        start: int | None = None,
        stop: int | None = None,
        every: int = 1,
    ) -> None:
        """Keep agents' attributes from now on, for `records`. A second call starts afresh.

        Args:
            attributes: Their names, among which `"explain"` gives a column for each term. By
                default those and each class's `recorded`.
            agents: Agents, their ids, a class, or a function that tests one; by default all.
            start, stop: The first and last step to keep; by default from now, without end.
            every: Keep one step in so many, counting from `start`.
        """
        now = self._steps_taken
        start = whole_number("start", now if start is None else start, now)
        stop = whole_number("stop", 2**62 if stop is None else stop, start)
        steps = range(start, stop + 1, whole_number("every", every, 1))
        self._recorder = Recorder(select(self.agents, agents), attributes, steps)
        self._recorder.collect(now)

    def records(self) -> pd.DataFrame:
        """What `record` has kept: `step`, `agent` (its id), `node`, `type` and the attributes."""
        if self._recorder is None:
            raise ParameterError("Agents are not recorded. Call market.record() before stepping.")
        return self._recorder.table()

    def history(self, agent: mesa.Agent | int) -> pd.DataFrame:
        """One agent's records, by step. Give the agent or its id."""
        (chosen,) = select(self.agents, [agent])
        records = self.records()
        if chosen not in self._recorder.agents:  # type: ignore[union-attr]
            raise ParameterError(f"Agent {chosen.unique_id} is not among those recorded.")
        own = records[records.agent == chosen.unique_id].set_index("step")
        return own.dropna(axis=1, how="all") if len(own) else own

    def snapshot(
        self, attributes: Iterable[str] | str | None = None, *, agents: Selection = None
    ) -> pd.DataFrame:
        """The agents as they stand, in the form of `records`. It needs no recording."""
        now = self._steps_taken
        recorder = Recorder(select(self.agents, agents), attributes, range(now, now + 1))
        recorder.collect(now)
        return recorder.table()

    def attribution(
        self, by: str = "type", *, start: int | None = None, stop: int | None = None
    ) -> pd.Series:
        """The last step's move of the price, split by `agent`, `type` or `term`, lowest first.

        The parts add up to the change in `log_price`, or in `price` where there is none.

        Args:
            start, stop: Split instead the moves of these steps, both included. Every agent must
                have been recorded at each.
        """
        if start is None and stop is None:
            return accounts.attribution(self.snapshot(), by)
        records = self.records()
        stop = whole_number("stop", self._steps_taken if stop is None else stop, 0)
        start = whole_number("start", stop if start is None else start, 0, stop)
        records = records[records.step.between(start, stop)]
        if len(records) < (stop - start + 1) * len(self.agents):
            raise ParameterError(
                f"Not every agent was recorded at every step from {start:,} to {stop:,}, so the "
                "parts would not add up. Record them all."
            )
        return accounts.attribution(records, by)

    def profits(self, by: str = "type") -> pd.DataFrame:
        """The count, total and mean of profits so far, by `type` or by `degree` in the graph.

        Agents on no node have a missing degree.
        """
        return accounts.profits(list(self.agents), by, self._degrees())

    def fork(self) -> Self:
        """A copy that goes on exactly as this market would, until one of them is changed."""
        return copy.deepcopy(self)

    def recast(self, agent: mesa.Agent | int, agent_class: type) -> mesa.Agent:
        """Let one agent, given by itself or its id, follow the rules of a subclass from now on.

        It keeps its node, its traits and its account. The subclass's `__init__` is not called.
        """
        (chosen,) = select(self.agents, [agent])
        role = next(x for x in type(chosen).mro() if x.__module__.startswith(("agents.", "mesa.")))
        if not (isinstance(agent_class, type) and issubclass(agent_class, role)):
            raise ParameterError(
                f"That agent needs a subclass of {role.__name__}, not {agent_class!r:.60}."
            )
        # Mesa files agents by class, and may number them anew.
        number = chosen.unique_id
        self.deregister_agent(chosen)
        chosen.__class__ = agent_class
        mesa.Model.register_agent(self, chosen)
        chosen.unique_id = number
        return chosen

    def traded_by(self, agent: mesa.Agent) -> float:
        """What an agent bought in the last step. Override it if not all agents act in each."""
        return getattr(agent, "order", float("nan"))

    def contribution_of(self, agent: mesa.Agent) -> float:
        """An agent's part in the last step's move of the price. A linear market maker knows."""
        maker = getattr(self, "market_maker", None)
        if not hasattr(maker, "move_for"):
            return float("nan")
        return 0.0 if agent is maker else maker.move_for(agent.order)  # type: ignore[union-attr]

    def _drawn_network(self) -> Network:
        return self._network

    def _degrees(self) -> dict[object, int]:
        nodes, links = (network := self._drawn_network()).nodes, network.adjacency
        if links is None:
            return dict.fromkeys(nodes, len(nodes) - 1)
        return dict(zip(nodes, (links.indptr[1:] - links.indptr[:-1]).tolist(), strict=True))
