"""The Ising market as Mesa agents."""

import functools
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from mesa.discrete_space import Cell, DiscreteSpace

from agents.imitators import Imitator
from agents.market_makers import LinearMarketMaker
from markets.core.market import Market
from markets.core.runs import price_level
from markets.graphs.spaces import space_of
from markets.sornette_zhou import draws
from markets.sornette_zhou.params import SornetteZhouParams


class SornetteZhou(Market):
    """Agents who imitate more when the market has followed the news. All decide once a step.

    Sornette and Zhou (2006), equations (1), (4) and (11):

        s_i = sign(K_i sum(E[s_j]) + sigma_i G + epsilon_i)
        r = m / lambda,  m = mean(s_i)
        K_i_next = b_i + alpha K_i + beta m G

    The paper prints r for m in the last line, which locks the market: see `feedback_on`.
    Takes `graph` (a 50 x 50 torus by default), `rng`, `replicate` and the parameters that
    `abm models sornette-zhou` lists.

    Attributes:
        imitators: One for each node, in the graph's order.
        market_maker: Takes the other side of every order, at the new price.
        news: G.
        opinion: m.
        iterations: Those that equation (8) took in the last step.
        unsettled: 1 if they ended in a cycle or at the cap, and else 0.
        unsettled_steps: How many steps have so far.
        imitator_class: The class that agents are made from; set it in a subclass.
    """

    parameters = SornetteZhouParams
    columns = ("price", "log_price", "opinion", "news", "coupling", "iterations", "unsettled")
    pictured = (("log_price",), ("coupling",))
    colored_by = "opinion"
    imitator_class: ClassVar[type[Imitator]] = Imitator
    params: SornetteZhouParams

    def populate(self) -> None:
        params, network, streams = self.params, self._network, self.streams
        traits, ties = draws.population(params, network, streams)
        self.price, self.log_price, self.log_return, self.news = 1.0, 0.0, 0.0, 0.0
        self.opinion = int(traits.opinion.sum()) / params.n_agents
        self.iterations = self.unsettled = self.unsettled_steps = 0
        self.expected: list[float] = []
        self.expected_total = 0.0
        self._news_draws, self._imposed = streams.generator("news"), dict(params.news)
        self._signal_key, self._order_key = draws.signal_key(streams), draws.order_key(streams)
        self._path = draws.first_path(params, streams)

        def by_agent(values: np.ndarray) -> Sequence[Any]:
            assert network.adjacency is not None
            return [own.tolist() for own in np.split(values, network.adjacency.indptr[1:-1])]

        nothing = [None] * params.n_agents
        watched = nothing if network.adjacency is None else by_agent(network.adjacency.indices)
        tied = by_agent(np.column_stack(ties)) if len(ties.weight) else nothing
        rows = zip(*(column.tolist() for column in traits), strict=True)
        self.market_maker = LinearMarketMaker(self, impact=1 / (params.depth * params.n_agents))
        self.imitators: Sequence[Imitator] = tuple(
            self.imitator_class(
                self,
                node=network.nodes[number],
                number=number,
                watched=watched[number],
                ties=tied[number],
                **dict(zip(traits._fields, row, strict=True)),
            )
            for number, row in enumerate(rows)
        )

    @property
    def coupling(self) -> float:
        """The mean of the agents' K."""
        return sum([agent.coupling for agent in self.imitators]) / len(self.imitators)

    @functools.cached_property
    def grid(self) -> DiscreteSpace:
        """The agents in a Mesa space: a torus for the square lattice, and else a network."""
        return space_of(self, self._network, self.imitators)

    def cell_of(self, number: int) -> Cell:
        """The cell of `imitators[number]`."""
        columns = self._network.lattice_columns
        return self.grid[divmod(number, columns) if columns else self._network.nodes[number]]

    def __getstate__(self) -> dict[str, Any]:
        # Cells link to their neighbours, which is too deep for pickle. The grid is built anew.
        return {name: value for name, value in vars(self).items() if name != "grid"}

    def trade(self) -> None:
        params, agents, step = self.params, self.imitators, self._steps_taken + 1
        moved = self.log_return if params.feedback_on == "return" else self.opinion
        nudge = params.feedback * moved * self.news
        self.news = self._imposed.get(step, -1.0 if self._news_draws.random() < 0.5 else 1.0)
        signals = draws.signal_buffer(len(agents))
        draws.fill_signals(self._signal_key, step, signals)
        for agent, signal in zip(agents, signals.tolist(), strict=False):
            agent.signal = signal
            agent.learn(nudge)

        last = [agent.opinion for agent in agents]
        if params.update == "cascade":
            if params.order == "random":
                draws.shuffle(self._order_key, step, self._path)
            opinions = self._cascade(last)
        else:
            opinions = self._decide(last) if params.update == "parallel" else self._iterate(last)

        self.log_return = self.market_maker.absorb(opinions)
        self.opinion = self.market_maker.excess_demand / len(agents)
        self.log_price += self.log_return
        self.price = price = float(price_level(self.log_price))
        for agent, opinion in zip(agents, opinions, strict=True):
            agent.opinion = agent.order = opinion
            agent.settle(opinion, price)
        self.market_maker.settle(self.market_maker.order, price)

    def _decide(self, expected: Sequence[float]) -> list[int]:
        """Equation (6): everyone at once."""
        self.expected, self.expected_total = list(expected), sum(expected)
        return [agent.decide() for agent in self.imitators]

    def _cascade(self, opinions: list[Any]) -> list[int]:
        """Equation (9): each sees what those before it on the path have just decided."""
        self.expected, self.expected_total = opinions, sum(opinions)
        agents = self.imitators
        for number in self._path.tolist():
            if (opinion := agents[number].decide()) != opinions[number]:
                self.expected_total += opinion - opinions[number]
                opinions[number] = opinion
        return opinions

    def _iterate(self, opinions: list[int]) -> list[int]:
        """Equation (8), until it settles, repeats with period two, or reaches the cap.

        Unless it settled, all decide once more, expecting the mean of the last two iterates.
        """
        last: list[int] = []
        self.iterations = 0
        while self.iterations < self.params.max_iterations:
            earlier, last, opinions = last, opinions, self._decide(opinions)
            self.iterations += 1
            if opinions in (last, earlier):
                break
        self.unsettled = int(opinions != last)
        self.unsettled_steps += self.unsettled
        if not self.unsettled:
            return opinions
        return self._decide([(one + other) / 2 for one, other in zip(opinions, last, strict=True)])
