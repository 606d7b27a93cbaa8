"""The account that everyone in a market keeps."""

from typing import Protocol

import mesa


class PricedMarket(Protocol):
    """What an account needs to know of its market."""

    @property
    def price(self) -> float: ...


class Trader(mesa.Agent):
    """An agent with a position and cash, both zero at the start.

    Attributes:
        position: Units of the asset held; negative when short.
        cash: Money received from sales less money paid for purchases.
    """

    model: PricedMarket

    def __init__(self, model: PricedMarket) -> None:
        super().__init__(model)
        self.position = 0.0
        self.cash = 0.0

    @property
    def profit(self) -> float:
        """Cash plus the position valued at the current price."""
        return self.cash + self.position * self.model.price

    def settle(self, quantity: float, price: float) -> None:
        """Book a purchase, or a sale if `quantity` is negative."""
        self.position += quantity
        self.cash -= quantity * price
