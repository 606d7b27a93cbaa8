"""The trend and value model as Mesa agents."""

from collections.abc import Hashable, Sequence
from typing import ClassVar

import numpy as np

from agents.investors import CHARTIST, FUNDAMENTALIST, Investor
from agents.market_makers import LinearMarketMaker
from agents.noise_traders import NoiseTrader
from markets.chiarella import draws
from markets.chiarella.params import ChiarellaParams
from markets.core.market import Market
from markets.core.runs import LARGEST_LOG_RETURN, diverged, price_level


class Chiarella(Market):
    """Fundamentalists, chartists and noise traders around a hidden value. One step is a month.

    Majewski, Ciliberti and Bouchaud (2018), equations (3.7) and (4.2):

        p_next = p + f(v - p) + beta tanh(gamma m) + epsilon
        m_next = (1 - alpha) m + alpha (p - p_previous)
        v_next = v + g + eta
        f(x) = kappa sign(x) |x|^mu + kappa_3 x^3

    Takes `graph`, `rng`, `replicate` and the parameters that `abm models chiarella` lists.

    Attributes:
        investors: The fundamentalists and chartists, one for each node, in the graph's order.
        noise_traders: They are on no node.
        market_maker: Takes the other side of every order, at the new price.
        log_price: p.
        log_value: v.
        trend: m, at the market's `trend_decay`. Investors follow their own.
        investor_class: The class that investors are made from; set it in a subclass.
        noise_trader_class: The same for noise traders.
    """

    parameters = ChiarellaParams
    columns = (
        *("price", "log_price", "log_value", "mispricing"),
        *("trend", "excess_demand", "n_chartists"),
    )
    pictured = (("log_price", "log_value"), ("mispricing",))
    colored_by = "strategy"
    investor_class: ClassVar[type[Investor]] = Investor
    noise_trader_class: ClassVar[type[NoiseTrader]] = NoiseTrader
    params: ChiarellaParams

    def populate(self) -> None:
        params, streams = self.params, self.streams
        self._shocks, self._dice = draws.shock_generator(streams), draws.dice_generator(streams)
        self._private_draws = streams.generator("signals")
        self.log_value = (
            params.initial_value + params.initial_value_sd * self._shocks.standard_normal()
        )
        self.log_price = self.log_value + params.initial_mispricing
        self.price = float(price_level(self.log_price))
        self.log_return = self.trend = 0.0

        self.market_maker = LinearMarketMaker(self, impact=1.0)  # lambda is inside the weights
        traits = (column.tolist() for column in draws.population(params, streams))
        self.investors = tuple(
            self.investor_class(
                self,
                node=node,
                strategy=CHARTIST if is_chartist else FUNDAMENTALIST,
                size=size,
                value_weight=params.value_weight * as_fundamentalist,
                cubic_weight=params.cubic_weight * as_fundamentalist,
                trend_weight=params.trend_weight * as_chartist,
                trend_decay=decay,
            )
            for node, is_chartist, size, as_fundamentalist, as_chartist, decay in zip(
                self._network.nodes, *traits, strict=True
            )
        )
        self._number_of = {node: number for number, node in enumerate(self._network.nodes)}
        sizes = draws.around_one(streams, "noise", params.weight_spread, params.n_noise_traders)
        self._noise_shares = sizes / np.linalg.norm(sizes)
        self.noise_traders = tuple(
            self.noise_trader_class(self, signal_weight=params.noise_vol * share)
            for share in self._noise_shares.tolist()
        )

    @property
    def mispricing(self) -> float:
        """p - v, the paper's delta."""
        return self.log_price - self.log_value

    @property
    def excess_demand(self) -> float:
        """The sum of the orders that led to the current price."""
        return self.market_maker.excess_demand

    @property
    def fundamentalists(self) -> list[Investor]:
        """The investors who trade on value now."""
        return [agent for agent in self.investors if agent.strategy == FUNDAMENTALIST]

    @property
    def chartists(self) -> list[Investor]:
        """The investors who follow the trend now."""
        return [agent for agent in self.investors if agent.strategy == CHARTIST]

    @property
    def n_chartists(self) -> int:
        return len(self.chartists)

    def neighbours_of(self, node: Hashable) -> Sequence[Investor]:
        """The investors linked to a node, in the graph's order of nodes."""
        own, links = self._number_of[node], self._network.adjacency
        if links is None:
            return self.investors[:own] + self.investors[own + 1 :]
        return [self.investors[i] for i in links.indices[links.indptr[own] : links.indptr[own + 1]]]

    def trade(self) -> None:
        params = self.params
        shock, news = self._shocks.standard_normal(2).tolist()
        self._deal_signals(shock)
        traders = (*self.investors, *self.noise_traders)
        change = self.market_maker.absorb([trader.place_order() for trader in traders])
        if not abs(change) <= LARGEST_LOG_RETURN:
            raise diverged(self._steps_taken + 1, self.streams)

        seen = self.log_return if params.trend_lag else change
        self.log_return = change
        self.log_price += change
        self.price = float(price_level(self.log_price))
        self.log_value += params.value_drift + params.value_vol * news
        self.trend = (1 - params.trend_decay) * self.trend + params.trend_decay * seen
        for trader in (*traders, self.market_maker):
            trader.settle(trader.order, self.price)
        for investor in self.investors:
            investor.learn(seen)
        if params.switching_rate > 0:
            self._switch_strategies()

    def _deal_signals(self, shock: float) -> None:
        """Independent standard normals, conditioned on their weighted sum being the shock."""
        private = self._private_draws.standard_normal(len(self.noise_traders))
        signals = private + self._noise_shares * (shock - self._noise_shares @ private)
        for trader, signal in zip(self.noise_traders, signals.tolist(), strict=True):
            trader.signal = signal

    def _switch_strategies(self) -> None:
        """All choose before any changes, so that the order of nodes does not matter."""
        dice = self._dice.random((len(self.investors), draws.DICE)).tolist()
        choices = [
            (investor, investor.choose_strategy(*own))
            for investor, (review, *own) in zip(self.investors, dice, strict=True)
            if review < self.params.switching_rate
        ]
        for investor, strategy in choices:
            investor.strategy = strategy
