"""The herding model as Mesa agents."""

from collections.abc import Collection
from typing import Any, ClassVar

import numpy as np
from scipy.special import expit

from agents.market_makers import LinearMarketMaker
from agents.speculators import Speculator, usual_weight
from agents.trader import Trader
from markets.core.runs import price_level
from markets.core.seats import Everyone, Only, SeatedMarket, trading
from markets.errors import ParameterError
from markets.graphs.network import Network
from markets.schmitt_westerhoff import draws
from markets.schmitt_westerhoff.params import SchmittWesterhoffParams
from markets.schmitt_westerhoff.signals import Herd, conditioned_draws, shared_correlation


class SchmittWesterhoff(SeatedMarket):
    """Speculators whose signals correlate as recent volatility rises. One step is a day.

    Schmitt and Westerhoff (2017), equations (10) to (15):

        D_i = b_i (P - P_previous) + c_i (F - P)^3 + d_i sqrt(N) delta_i
        P_next = P + (a / N) sum(D_i)
        V_next = m V + (1 - m) (P_next - P)^2
        corr(delta_i, delta_j) = X / (herders - 1),  X = x / (1 + exp(-k (V - v) / v))

    Takes `graph`, `rng`, `replicate` and the parameters that
    `abm models schmitt-westerhoff` lists.

    Attributes:
        speculators: Those on nodes in the graph's order, then any others.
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
    adjustable = frozenset(SchmittWesterhoffParams.model_fields) - {"n_agents"}
    speculators = Everyone(Speculator)
    market_maker = Only(LinearMarketMaker, "absorb")
    _seated = Speculator

    def populate(self) -> None:
        params = self.params
        self.log_price = params.fundamental
        self.price = float(price_level(self.log_price))
        self.log_return = 0.0
        self.uncertainty = 0.0
        self._checked_network(self._network)
        self._herders = draws.herder_indices(params, self._first_streams)
        self._shocks = draws.shock_generator(self.streams)
        self._private_draws = self.streams.generator("signals")
        self._reseed()

        herding = set(self._herders.tolist())
        self.market_maker = LinearMarketMaker(self, impact=params.price_impact / params.n_agents)
        for index, node in enumerate(self._network.nodes):
            self.speculator_class(
                self,
                node=node,
                trend_weight=params.trend_weight,
                value_weight=params.value_weight,
                signal_weight=usual_weight(params),
                immune=index not in herding,
            )

    def retune(self, names: Collection[str]) -> None:
        params = self.params
        self._checked_network(self._network)
        for speculator in self.speculators:
            for name in {"trend_weight", "value_weight"}.intersection(names):
                setattr(speculator, name, getattr(params, name))
            if "noise_scale" in names:
                speculator.signal_weight = usual_weight(params)
        if "price_impact" in names:
            self.market_maker.impact = params.price_impact / params.n_agents
        if "jitter" in names:
            self.market_maker.factor = 1.0
            for speculator in self.speculators:
                speculator.factors = (1.0, 1.0, 1.0)
        if "immune_share" in names:
            self._herders = draws.herder_indices(params, self._first_streams)
            herding = set(self._herders.tolist())
            for speculator in self._present:
                speculator.immune = self._number_of[speculator.node] not in herding

    @property
    def herding(self) -> float:
        """Equation (7): X, at the midpoints of x and k."""
        return float(self._herding())

    @property
    def correlation(self) -> float:
        """Equation (13): rho for the next signals, as it is on the complete graph."""
        self._catch_up()
        usual = self.herding * self.params.correlation_per_herding
        if self._herd is self._usual_herd:
            return usual
        return float(shared_correlation(usual, len(self._herders), len(self._herd.seats)))

    @property
    def excess_demand(self) -> float:
        """The sum of the orders that led to the current price."""
        return self.market_maker.excess_demand

    @property
    def value_signal(self) -> float:
        """(F - P)^3, or F - P under the linear demand of section 5.3."""
        gap = self.params.fundamental - self.log_price
        return gap * gap * gap if self.params.value_demand == "cubic" else gap

    @trading
    def trade(self) -> None:
        memory, herding_factors, signal_factors = self._deal_jitter()
        self._deal_signals(herding_factors, signal_factors)
        speculators = self._present
        change = self._clear_with_guests(
            speculators, [agent.place_order() for agent in speculators]
        )
        self.uncertainty = memory * self.uncertainty + (1 - memory) * change**2  # (6), (15)

    def _reseat(self) -> None:
        pairwise = draws.is_pairwise(self.params, self._network)
        self._usual_herd = self._herd = Herd(self._herders, self._network.adjacency, pairwise)
        herders = np.flatnonzero([not (x is None or x.immune) for x in self._seats])
        if not np.array_equal(herders, self._herders):
            self._herd = Herd(herders, self._network.adjacency, pairwise)

    def _reseed(self) -> None:
        self._jitter_key = draws.jitter_key(self.streams)

    def _checked_network(self, network: Network) -> Network:
        draws.is_pairwise(self.params, network)
        return network

    def _allow_agent_edit(self, agent: Trader, name: str, value: object) -> None:
        if name == "immune" and not value and self.params.herders == 0:
            raise ParameterError(
                "At this immune_share there is no herd to join. Use market.set(immune_share=...)."
            )
        super()._allow_agent_edit(agent, name, value)

    def _herding(self, max_factor: Any = 1.0, slope_factor: Any = 1.0) -> Any:
        """Equations (7) and (14), for one pair of factors or for arrays of them."""
        params = self.params
        excess = (self.uncertainty - params.herding_threshold) / params.herding_threshold
        return params.herding_max * max_factor * expit(params.herding_slope * slope_factor * excess)

    def _deal_jitter(self) -> tuple[float, Any, Any]:
        """Hand out today's coefficients; return today's memory, and the factors of x, k and d."""
        params = self.params
        if params.jitter == 0:
            return params.memory, (1.0, 1.0), np.ones(params.n_agents)
        first_pair = draws.FIRST_AGENT_SLOT + 2 * params.n_agents
        pairs = max(self._usual_herd.pairs, self._herd.pairs)
        factors = draws.day_factors(
            self._jitter_key, self._steps_taken, first_pair + pairs, params.jitter
        )
        self.market_maker.factor, memory_factor = factors[draws.MARKET_SLOT].tolist()
        own = factors[draws.FIRST_AGENT_SLOT : first_pair].reshape(-1, 4)
        for speculator, (trend, value, signal, _) in zip(self._seats, own.tolist(), strict=True):
            if speculator is not None:
                speculator.factors = (trend, value, signal)
        herding = factors[first_pair:].T if self._herd.pairwise else factors[draws.HERDING_SLOT]
        return params.memory * memory_factor, herding, own[:, 2]

    def _deal_signals(self, herding_factors: Any, signal_factors: np.ndarray) -> None:
        """The draws are those of the unedited market, so an edit reaches only whom it touches."""
        correlation = self._herding(*herding_factors) * self.params.correlation_per_herding
        usual, herd, count = self._usual_herd, self._herd, len(self._herders)
        root = usual.root(correlation, count)
        private = self._private_draws.standard_normal(len(self._seats))
        weights = usual_weight(self.params) * signal_factors
        signals = conditioned_draws(
            root, usual.seats, weights, private, self._shocks.standard_normal()
        )
        if herd is not usual:
            root = herd.root(correlation, count)
        if root is not None:
            signals[herd.seats] = root.times(signals[herd.seats])
        for speculator, signal in zip(self._present, self._for_present(signals), strict=True):
            speculator.signal = signal
