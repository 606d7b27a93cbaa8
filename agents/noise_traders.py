"""Traders whose orders say nothing about trend or value."""

from agents.trader import PricedMarket, RuleTrader


class NoiseTrader(RuleTrader):
    """Orders in proportion to a signal that is pure noise.

    Attributes:
        signal_weight: The standard deviation of its orders.
        signal: This step's standard normal.
    """

    _term_names = ("noise",)
    _takes_signal = True

    def __init__(self, model: PricedMarket, *, signal_weight: float) -> None:
        super().__init__(model)
        self.signal_weight = signal_weight
        self.signal = 0.0

    def decide(self) -> float:
        """The quantity to order. Override it to trade by another rule."""
        self._terms = (self.signal_weight * self.signal,)
        return self._terms[0]
