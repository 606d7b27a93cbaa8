"""The agents of Sornette and Zhou (2006), who buy or sell one unit each step."""

from collections.abc import Hashable, Sequence
from typing import Protocol

from mesa.discrete_space import Cell

from agents.trader import PricedMarket, Trader


class ImitatorsMarket(PricedMarket, Protocol):
    """What an imitator sees.

    Attributes:
        expected: E[s] for each agent, by number.
        expected_total: Their sum.
    """

    news: float
    expected: list[float]
    expected_total: float
    imitators: Sequence["Imitator"]

    def cell_of(self, number: int) -> Cell: ...


class Imitator(Trader):
    """Weighs its neighbours, the news and a private signal.

    Equation (1):   s = sign(sum of K_j E[s_j] + sigma G + epsilon)
    Equation (11):  K_next = b + alpha K + beta m G, with a K for each neighbour under (5)

    Attributes:
        node: Its node in the market's graph.
        opinion: s: +1 to buy and -1 to sell. A tie sells.
        coupling: K; with one for each neighbour, their mean.
        couplings: The K for each neighbour, if the graph's edges have attributes; else None.
        imitation: b.
        memory: alpha.
        news_sensitivity: sigma.
        noise: The standard deviation of epsilon.
        signal: This step's standard normal.
        order: The last order placed: its opinion, or 0 before the first step.
    """

    model: ImitatorsMarket
    recorded = (*Trader.recorded, "opinion", "coupling")

    def __init__(
        self,
        model: ImitatorsMarket,
        *,
        node: Hashable,
        number: int,
        watched: list[int] | None,
        ties: list[tuple[float, float]] | None,
        imitation: float,
        news_sensitivity: float,
        noise: float,
        memory: float,
        scale: float,
        opinion: int,
    ) -> None:
        """`watched` numbers its neighbours, or is None for all; `ties` has their weight and b."""
        super().__init__(model)
        self.node = node
        self.opinion = opinion
        self.coupling = self.imitation = imitation
        self.couplings = None if ties is None else [own for _, own in ties]
        self.memory = memory
        self.news_sensitivity = news_sensitivity
        self.noise = noise
        self.signal = 0.0
        self.order = 0
        self._number, self._watched, self._ties, self._scale = number, watched, ties or (), scale
        self._terms = (0.0, 0.0, 0.0)

    @property
    def neighbours(self) -> list["Imitator"]:
        """The agents whom it watches."""
        if self._watched is None:
            return [other for other in self.model.imitators if other is not self]
        return [self.model.imitators[number] for number in self._watched]

    @property
    def cell(self) -> Cell:
        """Its place in the market's Mesa `grid`."""
        return self.model.cell_of(self._number)

    def learn(self, nudge: float) -> None:
        """Equations (11) and (5), where `nudge` is their last term."""
        self.coupling = self.imitation + self.memory * self.coupling + nudge
        if self.couplings:
            pairs = zip(self._ties, self.couplings, strict=True)
            self.couplings = [own + self.memory * last + nudge for (_, own), last in pairs]

    def decide(self) -> int:
        """Equation (1): +1 or -1. Override it to trade by another rule."""
        market, watched = self.model, self._watched
        expected = market.expected
        if watched is None:
            pull = self.coupling * (market.expected_total - expected[self._number])
        elif self.couplings is None:
            pull = self.coupling * sum(map(expected.__getitem__, watched))
        else:
            pull = 0.0
            for other, (weight, _), coupling in zip(
                watched, self._ties, self.couplings, strict=True
            ):
                pull += weight * coupling * expected[other]
        imitation, news = pull * self._scale, self.news_sensitivity * market.news
        private = self.noise * self.signal
        self._terms = (imitation, news, private)
        return 1 if imitation + (news + private) > 0 else -1

    def explain(self) -> dict[str, float]:
        """`imitation`, `news` and `private`, whose sum has the sign of its last order.

        `rounding` takes that sum to the one unit ordered, so that all four add up to it.
        """
        terms = dict(zip(("imitation", "news", "private"), self._terms, strict=True))
        return terms | {"rounding": self.order - sum(self._terms)}
