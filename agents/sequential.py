"""The traders of Cipriani, Gale and Guarino (2006), who act one at a time.

Beliefs and quotes are compared as log-odds between the low and the high value, less the
prior's. As prices they would round to the same number once a long day has settled the news.
"""

from collections.abc import Hashable
from typing import Protocol

from agents.nodes import GraphMarket, NodeTrader
from agents.trader import ValuedMarket, ValuedTrader


class SequentialMarket(GraphMarket, ValuedMarket, Protocol):
    """What a trader sees. The true `value` is for its accounts alone."""

    bid_odds: float
    ask_odds: float
    signal_strength: float

    def price_at(self, log_odds: float) -> float: ...

    def evidence_seen_from(self, node: Hashable) -> float: ...


class DayTrader(ValuedTrader):
    """An account that is closed every evening."""

    model: SequentialMarket

    def close_day(self) -> None:
        """Turn the position into cash, now that the value is known."""
        self.close()


class SequentialTrader(NodeTrader, DayTrader):
    """Buys one unit, sells one or stays out, once a day at most.

    On its turn it is an informed trader, who sets its valuation against the quotes, or a
    noise trader, who follows a whim. The attributes describe its latest turn.

    Attributes:
        immune: Whether it ignores the day's earlier actions, though it meets the same quotes.
        day: The day of that turn; None before its first.
        signal: +1 for a high signal, -1 for a low one, and 0 for a noise trader.
        valuation: E[V | what it saw, its signal]; None for a noise trader.
        action: +1 to buy, -1 to sell and 0 for no trade; None before its first turn.
    """

    model: SequentialMarket
    recorded = (*DayTrader.recorded, "day", "signal", "valuation")

    def __init__(self, model: SequentialMarket, *, node: Hashable = None) -> None:
        super().__init__(model, node)
        self.day: int | None = None
        self.signal = 0
        self.valuation: float | None = None
        self.action: int | None = None
        self._whim = 0
        self._terms: dict[str, float] = {}

    @property
    def informed(self) -> bool:
        return self.signal != 0

    @property
    def order(self) -> int:
        """Its last action, under the name that every trader has."""
        return self.action or 0

    @property
    def against_signal(self) -> bool:
        """Whether it bought on a low signal or sold on a high one."""
        return self.informed and self.action == -self.signal

    def take_turn(self, day: int, signal: int, whim: int) -> int:
        """Receive a signal, or a whim if the signal is 0, and act."""
        self.day, self.signal, self._whim, self.valuation = day, signal, whim, None
        self._terms = {}
        self.action = self.decide()
        return self.action

    def decide(self) -> int:
        """Section 2: buy above the ask, and sell below the bid. Override it for another rule."""
        if not self.informed:
            self._terms = {"noise": self._whim}
            return self._whim
        market = self.model
        seen = 0.0 if self.immune else market.evidence_seen_from(self._node)
        log_odds = seen + self.signal * market.signal_strength
        self.valuation = market.price_at(log_odds)
        action = (log_odds > market.ask_odds) - (log_odds < market.bid_odds)
        self._terms = {"signal": self.signal, "history": action - self.signal}
        return action

    def explain(self) -> dict[str, float]:
        """The terms of the last action, which add up to it.

        A noise trader has `noise`. An informed one has `signal`, what that alone would have
        it do, and `history`, how far earlier trades and the quotes moved it from that.
        `other` is whatever a subclass added.
        """
        other = (self.action or 0) - sum(self._terms.values())
        return self._terms | ({"other": other} if other else {})
