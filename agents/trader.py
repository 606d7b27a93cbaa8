"""The account that everyone in a market keeps."""

from typing import Any, ClassVar, Protocol

import mesa


class PricedMarket(Protocol):
    """What an account needs to know of its market."""

    @property
    def price(self) -> float: ...

    def traded_by(self, agent: "Trader") -> float: ...

    def contribution_of(self, agent: "Trader") -> float: ...


class Trader(mesa.Agent):
    """An agent with a position and cash, both zero at the start.

    Give a subclass a `decide()` that returns a quantity, and make one with `Mine(market)`. It
    trades from the next step, in any market whose price follows excess demand.

    Attributes:
        order: The last order placed; positive to buy.
        position: Units of the asset held; negative when short.
        cash: Money received from sales less money paid for purchases.
        recorded: The attributes that `market.record()` keeps unless told which.
    """

    model: PricedMarket
    recorded: ClassVar[tuple[str, ...]] = ("order", "contribution", "position", "profit")
    _takes_signal: ClassVar[bool] = False  # whether the market deals it a `signal` each step

    def __init__(self, model: PricedMarket) -> None:
        super().__init__(model)
        self.position = 0.0
        self.cash = 0.0
        if not (hasattr(type(self), "order") or hasattr(self, "order")):
            self.order: Any = 0.0

    @property
    def traded(self) -> float:
        """What it bought in the last step: its `order`, or 0 if the turn was another's."""
        return self.model.traded_by(self)

    @property
    def contribution(self) -> float:
        """Its part in the last step's move of the log price, or of the price if there is none."""
        return self.model.contribution_of(self)

    @property
    def kind(self) -> str:
        """Its `type` in tables: the name of its class, unless it has a role of the moment."""
        return type(self).__name__

    @property
    def profit(self) -> float:
        """Cash plus the position valued at the current price."""
        return self.cash + self.position * self.model.price

    def settle(self, quantity: float, price: float) -> None:
        """Book a purchase, or a sale if `quantity` is negative."""
        self.position += quantity
        self.cash -= quantity * price

    def explain(self) -> dict[str, float]:
        """The terms of its last order, which add up to it. Override it to name them."""
        return {"other": self.order} if self.order else {}


class ValuedMarket(PricedMarket, Protocol):
    """A market whose true value comes out in the end."""

    value: float


class ValuedTrader(Trader):
    """An account that is valued at the true value, and closed at it once that is known."""

    model: ValuedMarket
    recorded: ClassVar[tuple[str, ...]] = (*Trader.recorded, "traded")

    @property
    def profit(self) -> float:
        """The sum of its payoffs: the value less the price paid, or the reverse for a sale."""
        return self.cash + self.position * self.model.value

    def close(self) -> None:
        """Turn the position into cash."""
        self.settle(-self.position, self.model.value)


class RuleTrader(Trader):
    """A trader whose order is a sum of named terms, which `decide` keeps in `_terms`."""

    _term_names: ClassVar[tuple[str, ...]]

    def __init__(self, model: PricedMarket) -> None:
        super().__init__(model)
        self._terms = (0.0,) * len(self._term_names)

    def decide(self) -> float:
        """The quantity to order."""
        raise NotImplementedError

    def place_order(self) -> float:
        """Decide, and remember the order."""
        self.order = self.decide()
        return self.order

    def explain(self) -> dict[str, float]:
        """The terms of the last order, which add up to it; `other` is what a subclass added."""
        terms = dict(zip(self._term_names, self._terms, strict=True))
        if other := self.order - sum(self._terms):
            terms["other"] = other
        return terms
