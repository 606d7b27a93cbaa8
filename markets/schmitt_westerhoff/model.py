"""The herding model as Mesa agents."""

import math
from collections.abc import Hashable
from typing import Any, ClassVar

import numpy as np
from scipy.special import expit

from agents.market_makers import LinearMarketMaker
from agents.speculators import Speculator
from markets.core.market import Market
from markets.core.runs import LARGEST_LOG_RETURN, diverged, price_level
from markets.schmitt_westerhoff import draws
from markets.schmitt_westerhoff.params import SchmittWesterhoffParams
from markets.schmitt_westerhoff.signals import (
    NeighbourhoodRoot,
    PairwiseRoot,
    Root,
    conditioned_signals,
)


class SchmittWesterhoff(Market):
    """Speculators whose signals correlate as recent volatility rises. One step is a day.

    Schmitt and Westerhoff (2017), equations (10) to (15):

        D_i = b_i (P - P_previous) + c_i (F - P)^3 + d_i sqrt(N) delta_i
        P_next = P + (a / N) sum(D_i)
        V_next = m V + (1 - m) (P_next - P)^2
        corr(delta_i, delta_j) = X / (herders - 1),  X = x / (1 + exp(-k (V - v) / v))

    Takes `graph`, `rng`, `replicate` and the parameters that
    `abm models schmitt-westerhoff` lists.

    Attributes:
        speculators: One for each node, in the graph's order.
        market_maker: Takes the other side of every order, at the new price.
        log_price: P.
        log_return: The last change in P.
        uncertainty: V.
        speculator_class: The class that speculators are made from; set it in a subclass.
    """

    parameters = SchmittWesterhoffParams
    columns = ("price", "log_price", "uncertainty", "herding", "correlation", "excess_demand")
    pictured = (("log_price",), ("correlation",))
    speculator_class: ClassVar[type[Speculator]] = Speculator
    params: SchmittWesterhoffParams

    def populate(self) -> None:
        params, network = self.params, self._network
        self.log_price = params.fundamental
        self.price = float(price_level(self.log_price))
        self.log_return = 0.0
        self.uncertainty = 0.0
        self._pairwise = draws.is_pairwise(params, network)
        self._herders = herders = draws.herder_indices(params, self.streams)
        self._links = None if network.adjacency is None else network.adjacency[herders][:, herders]
        self._shocks = draws.shock_generator(self.streams)
        self._private_draws = self.streams.generator("signals")
        self._jitter_key = draws.jitter_key(self.streams)

        herding = set(herders.tolist())
        self.market_maker = LinearMarketMaker(self, impact=params.price_impact / params.n_agents)
        self.speculators = tuple(
            self.speculator_class(
                self,
                node=node,
                trend_weight=params.trend_weight,
                value_weight=params.value_weight,
                signal_weight=params.noise_scale * math.sqrt(params.n_agents),
                immune=index not in herding,
            )
            for index, node in enumerate(network.nodes)
        )
        self._speculator_at = {speculator.node: speculator for speculator in self.speculators}

    @property
    def herding(self) -> float:
        """Equation (7): X, at the midpoints of x and k."""
        return float(self._herding())

    @property
    def correlation(self) -> float:
        """Equation (13): rho for the next signals, as it is on the complete graph."""
        return self.herding * self.params.correlation_per_herding

    @property
    def excess_demand(self) -> float:
        """The sum of the orders that led to the current price."""
        return self.market_maker.excess_demand

    @property
    def value_signal(self) -> float:
        """(F - P)^3, or F - P under the linear demand of section 5.3."""
        gap = self.params.fundamental - self.log_price
        return gap * gap * gap if self.params.value_demand == "cubic" else gap

    def neighbours_of(self, node: Hashable) -> list[Speculator]:
        """The speculators linked to a node."""
        return [self._speculator_at[other] for other in self.graph[node]]

    def trade(self) -> None:
        memory, herding_factors = self._deal_jitter()
        self._deal_signals(herding_factors)
        change = self.market_maker.absorb([agent.place_order() for agent in self.speculators])
        if not abs(change) <= LARGEST_LOG_RETURN:
            raise diverged(self._steps_taken + 1, self.streams)

        self.log_return = change
        self.log_price += change
        self.price = float(price_level(self.log_price))
        self.uncertainty = memory * self.uncertainty + (1 - memory) * change**2  # (6), (15)
        for trader in (*self.speculators, self.market_maker):
            trader.settle(trader.order, self.price)

    def _herding(self, max_factor: Any = 1.0, slope_factor: Any = 1.0) -> Any:
        """Equations (7) and (14), for one pair of factors or for arrays of them."""
        params = self.params
        excess = (self.uncertainty - params.herding_threshold) / params.herding_threshold
        return params.herding_max * max_factor * expit(params.herding_slope * slope_factor * excess)

    def _deal_jitter(self) -> tuple[float, Any]:
        """Hand out today's coefficients; return today's memory and the factors of x and k."""
        params = self.params
        if params.jitter == 0:
            return params.memory, (1.0, 1.0)
        first_pair = draws.FIRST_AGENT_SLOT + 2 * params.n_agents
        pairs = math.comb(params.herders, 2) if self._pairwise else 0
        factors = draws.day_factors(
            self._jitter_key, self._steps_taken, first_pair + pairs, params.jitter
        )
        self.market_maker.factor, memory_factor = factors[draws.MARKET_SLOT].tolist()
        own = factors[draws.FIRST_AGENT_SLOT : first_pair].reshape(-1, 4).tolist()
        for speculator, (trend, value, signal, _) in zip(self.speculators, own, strict=True):
            speculator.factors = (trend, value, signal)
        herding = factors[first_pair:].T if self._pairwise else factors[draws.HERDING_SLOT]
        return params.memory * memory_factor, herding

    def _deal_signals(self, herding_factors: Any) -> None:
        correlation = self._herding(*herding_factors) * self.params.correlation_per_herding
        herders = len(self._herders)
        root: Root | None = None
        if herders and self._pairwise:
            root = PairwiseRoot(herders, correlation)
        elif herders:
            root = NeighbourhoodRoot(self._links, herders, correlation)
        weights = np.array([agent.signal_weight * agent.factors[2] for agent in self.speculators])
        private = self._private_draws.standard_normal(len(weights))
        shock = self._shocks.standard_normal()
        signals = conditioned_signals(root, self._herders, weights, private, shock)
        for speculator, signal in zip(self.speculators, signals.tolist(), strict=True):
            speculator.signal = signal
