"""The sequential-trade model as Mesa agents."""

import math
from collections.abc import Hashable
from typing import ClassVar

import mesa
from scipy.special import expit, logit

from agents.sequential import SequentialTrader
from agents.specialist import Specialist
from markets.cipriani_guarino.params import REGIMES, TIE, CiprianiGuarinoParams, check_value
from markets.core.market import Market
from markets.errors import ParameterError


class CiprianiGuarino(Market):
    """Traders who learn from earlier trades faster than the market maker can, and so herd.

    Cipriani, Gale and Guarino (2006), section 2. One step is one trader's turn. Before each
    day the value may move up or down; if it does, some traders get a noisy signal of which.

        ask = E[V | history, buy]      bid = E[V | history, sell]
        an informed trader buys if E[V | history, signal] > ask, and sells if it is < bid

    Takes `graph`, `rng`, `replicate` and the parameters that `abm models cipriani-guarino`
    lists. The quotes, valuations and regime are those that the last trader met.

    Attributes:
        traders: One for each node, in the graph's order.
        market_maker: Takes the other side of every trade.
        news: Today's event: +1, -1, or 0 for none.
        value: Today's true value.
        price: The market maker's expected value after the last action.
        trader: The position in `traders` of the last to act.
        trader_class: The class that traders are made from; set it in a subclass.
    """

    parameters = CiprianiGuarinoParams
    columns = (
        *("price", "action", "day", "regime", "bid", "ask", "valuation_low", "valuation_high"),
        *("value", "news", "period", "trader", "signal", "market_maker_profit"),
    )
    pictured = (("price", "value"), ("ask", "bid", "valuation_high", "valuation_low"))
    colored_by = "position"
    trader_class: ClassVar[type[SequentialTrader]] = SequentialTrader
    params: CiprianiGuarinoParams

    def populate(self) -> None:
        params, nodes = self.params, self._network.nodes
        self.signal_strength = float(logit(params.signal_precision)) + TIE
        self.price = self.value = params.initial_value
        self.day = 0
        self._moves: dict[mesa.Agent, float] = {}  # of the last step's price, by its two agents
        self.action = self.trader = self.signal = math.nan
        self._news_draws = self.streams.generator("news")
        self._trader_draws = self.streams.generator("traders")
        self._queue = list(range(params.n_agents))
        self._number_of = {node: number for number, node in enumerate(nodes)}
        self._evidence_from: dict[int, float] = {}  # by the traders who have acted today
        self.market_maker = Specialist(
            self,
            event_prob=params.event_prob,
            good_news_prob=params.good_news_prob,
            informed_share=params.informed_share,
            noise_trade_prob=params.noise_trade_prob,
            signal_precision=params.signal_precision,
        )
        self.traders = tuple(self.trader_class(self, node=node) for node in nodes)
        self._open_day()
        self._post_quotes()

    @property
    def market_maker_profit(self) -> float:
        return self.market_maker.profit

    def price_at(self, log_odds: float) -> float:
        """The price that stands at these log-odds between the low and high values."""
        prior = self.params.good_news_prob
        return self._moved_by(float(expit(logit(prior) + log_odds)) - prior)

    def evidence_seen_from(self, node: Hashable) -> float:
        """The log-odds for good news in the actions of the neighbours who have acted today."""
        if (adjacency := self._network.adjacency) is None:
            return self.market_maker.lead
        number = self._number_of[node]
        others = adjacency.indices[adjacency.indptr[number] : adjacency.indptr[number + 1]]
        return sum(self._evidence_from.get(other, 0.0) for other in others.tolist())

    def neighbours_of(self, node: Hashable) -> list[SequentialTrader]:
        """The traders linked to a node."""
        return [self.traders[self._number_of[other]] for other in self.graph[node]]

    def traded_by(self, agent: mesa.Agent) -> float:
        return agent.order if agent in self._moves else 0

    def contribution_of(self, agent: mesa.Agent) -> float:
        """The trader's is what its action revealed, and the market maker's the change overnight."""
        return self._moves.get(agent, 0.0)

    def trade(self) -> None:
        if self.period == self.params.periods_per_day:
            self._open_day()
        self._post_quotes()
        place, kind, chance = self._trader_draws.random(3).tolist()
        self.trader = number = self._call_next(place)
        trader = self.traders[number]
        self.action = action = trader.take_turn(self.day, *self._deal(kind, chance))
        if action not in (-1, 0, 1):
            raise ParameterError(f"A trader's decide() must give 1, -1 or 0, not {action!r}.")
        self.signal = trader.signal

        quote = self.ask if action > 0 else self.bid
        trader.settle(action, quote)
        self.market_maker.settle(-action, quote)
        last = self.price
        before = last if self.period else self.price_at(self.market_maker.expectation)
        self._evidence_from[number] = self.market_maker.observe(action)
        self.price = self.price_at(self.market_maker.expectation)
        self._moves = {trader: self.price - before, self.market_maker: before - last}
        self.period += 1

    def _open_day(self) -> None:
        for number in self._evidence_from:
            self.traders[number].close_day()
        self._evidence_from = {}
        self.market_maker.close_day()
        self.market_maker.open_day()
        self.day, self.period, self._yesterday = self.day + 1, 0, self.value

        params, draw = self.params, self._news_draws.random()
        if draw >= params.event_prob:
            self.news = 0
        else:
            self.news = 1 if draw < params.event_prob * params.good_news_prob else -1
            self.value = self._moved_by((self.news > 0) - params.good_news_prob)
            check_value(self.value, self.day)

    def _moved_by(self, change: float) -> float:
        return self._yesterday * (1 + self.params.event_size * change)

    def _post_quotes(self) -> None:
        maker, signal = self.market_maker, float(logit(self.params.signal_precision))
        maker.post_quotes()
        self.bid_odds, self.ask_odds = maker.bid_odds, maker.ask_odds
        self.bid, self.ask = self.price_at(self.bid_odds), self.price_at(self.ask_odds)
        self.valuation_low = self.price_at(maker.lead - signal)
        self.valuation_high = self.price_at(maker.lead + signal)
        self.regime = REGIMES[2 + sum(maker.plan.values())]

    def _call_next(self, place: float) -> int:
        """Draw one of the traders who have not yet acted today."""
        queue, done = self._queue, self.period
        pick = done + int(place * (len(queue) - done))
        queue[done], queue[pick] = queue[pick], queue[done]
        return queue[done]

    def _deal(self, kind: float, chance: float) -> tuple[int, int]:
        """An informed trader's signal, or a noise trader's whim."""
        params = self.params
        if self.news and kind < params.informed_share:
            return (self.news if chance < params.signal_precision else -self.news), 0
        if chance >= params.noise_trade_prob:
            return 0, 0
        return 0, (1 if chance < params.noise_trade_prob / 2 else -1)
