"""The agents of Sornette and Zhou (2006), who buy or sell one unit each step."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, Protocol

from agents.nodes import GraphMarket, NodeTrader


class ImitatorsMarket(GraphMarket, Protocol):
    """What an imitator sees.

    Attributes:
        expected: E[s] for each agent, by number; 0 for one who has left.
        expected_total: Their sum.
    """

    params: Any
    news: float
    expected: list[float]
    expected_total: float


class Imitator(NodeTrader):
    """Weighs its neighbours, the news and a private signal.

    Equation (1):   s = sign(sum of K_j E[s_j] + sigma G + epsilon)
    Equation (11):  K_next = b + alpha K + beta m G, with a K for each neighbour under (5)

    A trait that is not given is that of the market's average agent.

    Attributes:
        immune: Whether it gives no weight to its neighbours. They still watch it.
        opinion: s: +1 to buy and -1 to sell. A tie sells.
        coupling: K; with one for each neighbour, their mean. An edit moves them all alike.
        couplings: The K for each neighbour, if the graph's edges have attributes; else None.
        imitation: b, of which the same holds.
        memory: alpha.
        news_sensitivity: sigma.
        noise: The standard deviation of epsilon.
        signal: This step's standard normal.
        order: The last order placed: its opinion, or 0 before the first step.
    """

    model: ImitatorsMarket
    recorded = (*NodeTrader.recorded, "opinion", "coupling")
    _takes_signal = True

    def __init__(
        self,
        model: ImitatorsMarket,
        *,
        node: Hashable = None,
        number: int = 0,
        watched: Sequence[int] | None = (),
        ties: list[tuple[float, float]] | None = None,
        imitation: float | None = None,
        news_sensitivity: float | None = None,
        noise: float | None = None,
        memory: float | None = None,
        scale: float = 1.0,
        opinion: int = 0,
    ) -> None:
        """`watched` numbers its neighbours, or is None for all; `ties` has their weight and b."""
        super().__init__(model, node)

        def trait(name: str, given: float | None) -> float:
            return model.params.mean_trait(name) if given is None else given

        self.opinion = opinion
        self.coupling = self.imitation = trait("imitation", imitation)
        self.couplings = None if ties is None else [own for _, own in ties]
        self.memory = trait("memory", memory)
        self.news_sensitivity = trait("news_sensitivity", news_sensitivity)
        self.noise = trait("noise", noise)
        self.signal = 0.0
        self.order = 0
        self._number, self._watched, self._ties, self._scale = number, watched, ties or (), scale
        self._terms = (0.0, 0.0, 0.0)
        # With ties: the means as it left them, which shows an edit; its b for a link that gives
        # none; and what edits have added to every b.
        self._means, self._usual, self._lift = (self.imitation, self.coupling), self.imitation, 0.0

    def learn(self, nudge: float) -> None:
        """Equations (11) and (5), where `nudge` is their last term."""
        if self.couplings:
            self._learn_for_ties(nudge)
        else:
            self.coupling = self.imitation + self.memory * self.coupling + nudge

    def _learn_for_ties(self, nudge: float) -> None:
        if self._means != (self.imitation, self.coupling):
            self._spread_edits()
        self.coupling = self.imitation + self.memory * self.coupling + nudge
        pairs = zip(self._ties, self.couplings or (), strict=True)
        self.couplings = [own + self.memory * last + nudge for (_, own), last in pairs]
        self._means = (self.imitation, self.coupling)

    def _spread_edits(self) -> None:
        lift, rise = self.imitation - self._means[0], self.coupling - self._means[1]
        self._lift += lift
        self._ties = [(weight, own + lift) for weight, own in self._ties]
        self.couplings = [own + rise for own in self.couplings or ()]
        self._means = (self.imitation, self.coupling)

    def _watch(
        self, watched: Sequence[int] | None, ties: Sequence[Sequence[float]] | None, scale: float
    ) -> None:
        """Take new neighbours. A tie that lasts keeps its K, and a b of NaN is the agent's own."""
        kept = {}
        if self.couplings:
            self._spread_edits()
            kept = dict(zip(self._watched or (), self.couplings, strict=True))
        else:
            self._usual, self._lift = self.imitation, 0.0
        self._watched, self._scale, self.couplings = watched, scale, None
        self._ties = [
            (w, (self._usual if math.isnan(b) else b) + self._lift) for w, b in ties or ()
        ]
        self.imitation = self._usual + self._lift
        if self._ties:
            self.couplings = [kept.get(other, self.coupling) for other in watched or ()]
            self.imitation = sum(own for _, own in self._ties) / len(self._ties)
            self.coupling = sum(self.couplings) / len(self.couplings)
        self._means = (self.imitation, self.coupling)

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
