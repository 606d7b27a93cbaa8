"""The traders of Back and Baruch (2004), who act in continuous time.

Beliefs are log-odds that the value is 1. As a price, a firm belief would round to 0 or 1.
"""

import math
from typing import Any, NamedTuple, Protocol

from agents.nodes import GraphMarket, Placed
from agents.noise_traders import NoiseTrader
from agents.trader import ValuedMarket, ValuedTrader


class Rates(NamedTuple):
    """How often an insider buys and sells, if the value is 1 (high) or 0 (low)."""

    high_buys: float
    high_sells: float
    low_buys: float
    low_sells: float


class InsiderMarket(GraphMarket, ValuedMarket, Protocol):
    """What is common knowledge. Only the insider, and the accounts, may read `value`."""

    params: Any

    def equilibrium_rates(self, log_odds: float) -> Rates: ...


class Insider(Placed, ValuedTrader):
    """Knows the value, and hides among the noise by trading at random times.

    Attributes:
        speed: Multiplies the equilibrium's rates.
        order: Its last order; positive to buy.
        orders_placed: How many it has placed in this episode.
    """

    model: InsiderMarket

    def __init__(self, model: InsiderMarket, *, speed: float) -> None:
        super().__init__(model)
        self.speed = speed
        self.order = 0.0
        self.orders_placed = 0
        self._bluffed = False

    def rates(self, log_odds: float, time: float) -> tuple[float, float]:
        """Its rates of buying and of selling at that belief, so long into the episode.

        Override it for another strategy; `math.inf` trades at once. The market also asks about
        moments that never come, so it must change nothing.
        """
        rates = self.model.equilibrium_rates(log_odds)
        buys, sells = rates[:2] if self.model.value else rates[2:]
        return self.speed * buys, self.speed * sells

    def place_order(self, quantity: float) -> float:
        """Remember the order that its rates led to."""
        self.order, self._bluffed = quantity, (quantity > 0) != bool(self.model.value)
        self.orders_placed += 1
        return quantity

    def close(self) -> None:
        super().close()
        self.orders_placed = 0

    def explain(self) -> dict[str, float]:
        """The last order, as `information` if it went towards the value, or else as a `bluff`."""
        return {"information": 0.0, "bluff": 0.0} | {
            "bluff" if self._bluffed else "information": self.order
        }


class LotTrader(Placed, ValuedTrader, NoiseTrader):
    """A noise trader whose `signal` is +1 or -1, and whose `signal_weight` is the order size."""

    model: InsiderMarket

    def __init__(self, model: InsiderMarket, *, signal_weight: float | None = None) -> None:
        size = model.params.order_size if signal_weight is None else signal_weight
        super().__init__(model, signal_weight=size)


class BayesianMarketMaker(Placed, ValuedTrader):
    """Sees anonymous orders, and quotes the chance that the value is 1 given the next one.

    It takes the insider to follow the equilibrium, whatever the insider really does.

    Attributes:
        log_odds: Its belief.
        bid_odds, ask_odds: Its belief if the next order is a sell, and if it is a buy.
        order: Its own last trade.
    """

    model: InsiderMarket

    def __init__(self, model: InsiderMarket, *, noise_rate: float, log_odds: float) -> None:
        super().__init__(model)
        self.noise_rate = noise_rate
        self.log_odds = self.bid_odds = self.ask_odds = log_odds
        self.order = 0.0

    def drift(self, log_odds: float) -> float:
        """Condition C2: silence is evidence for the type that trades less."""
        rates = self.model.equilibrium_rates(log_odds)
        return (rates.low_buys + rates.low_sells) - (rates.high_buys + rates.high_sells)

    def post_quotes(self) -> None:
        """Bayes' rule: an order multiplies the odds by the ratio of its two rates."""
        rates, noise, now = (
            self.model.equilibrium_rates(self.log_odds),
            self.noise_rate,
            self.log_odds,
        )
        self.ask_odds = now + math.log((noise + rates.high_buys) / (noise + rates.low_buys))
        self.bid_odds = now + math.log((noise + rates.high_sells) / (noise + rates.low_sells))

    def observe(self, quantity: float) -> None:
        """Learn from an order's side."""
        self.order = -quantity
        self.log_odds = self.ask_odds if quantity > 0 else self.bid_odds

    def explain(self) -> dict[str, float]:
        """The one term of its last trade: the order, reversed."""
        return {"absorbed": self.order}
