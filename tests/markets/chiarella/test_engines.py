import copy
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import abm
from markets.chiarella.params import ChiarellaParams

MODEL = "chiarella"
MIXED = {"switching_rate": 0.4, "weight_spread": 0.5, "horizon_spread": 0.8, "n_agents": 12}
LONELY = nx.disjoint_union(nx.path_graph(5), nx.empty_graph(3))
CASES = {
    "defaults": {},
    "cubic": {"kappa": -0.011, "kappa_3": 0.269, "initial_mispricing": 0.5},
    "power, no lag": {"kappa": 0.1, "mu": 2.5, "trend_lag": 0},
    "figure 2": {"kappa": 0.08, "beta": 0.1, "gamma": 50, "sigma_N": 0.15, "sigma_V": 0.075},
    "sizes": {"weight_spread": 0.9},
    "horizons": {"horizon_spread": 1, "n_agents": 10},
    "switching": {"switching_rate": 0.3, "n_agents": 30},
    "small world": MIXED | {"graph": "watts-strogatz:k=4,p=0.3", "kappa_3": 0.2},
    "star": MIXED | {"graph": "star", "mutation_rate": 0.2},
    "isolated nodes": {"switching_rate": 1, "graph": LONELY},
}


@pytest.mark.parametrize("case", CASES)
def test_both_engines_give_one_path(case):
    fast, agents = (
        abm.simulate(MODEL, 400, rng=3, replicate=2, engine=engine, **CASES[case])
        for engine in ("fast", "agents")
    )
    pd.testing.assert_frame_equal(fast, agents, rtol=1e-12, atol=1e-12)
    assert (fast.n_chartists.nunique() > 1) == ("switching_rate" in CASES[case])


@pytest.mark.parametrize("lag", [0, 1])
def test_a_run_obeys_equation_4_2(lag):
    run = abm.simulate(MODEL, 20_000, rng=1, kappa_3=0.3, trend_lag=lag)
    returns = run.log_price.diff().fillna(0)
    trend = signal.lfilter([1 / 7], [1, -6 / 7], returns.shift(lag, fill_value=0))
    assert run.trend.to_numpy() == pytest.approx(trend, abs=1e-14)
    gap = run.log_value - run.log_price
    linear = 0.015 * gap + 0.015 * np.tanh(36.7 * trend)
    noise = (returns.shift(-1) - linear - 0.3 * gap**3)[:-1]
    assert stats.kstest(noise / 0.043, "norm").pvalue > 0.001
    assert stats.kstest((run.log_value.diff()[1:] - 0.0011) / 0.018, "norm").pvalue > 0.001
    assert stats.pearsonr(noise, gap[:-1]).pvalue > 0.001
    assert stats.pearsonr((returns.shift(-1) - linear)[:-1], gap[:-1]).pvalue < 1e-9


def test_without_switching_the_population_does_not_matter():
    plain = abm.simulate(MODEL, 200, rng=5).log_price
    odd = {"n_agents": 7, "chartist_share": 0.01, "weight_spread": 0.8, "n_noise_traders": 1}
    other = abm.simulate(MODEL, 200, rng=5, engine="agents", graph="ring", **odd).log_price
    assert other.to_numpy() == pytest.approx(plain, abs=1e-12)


@pytest.mark.parametrize("name", sorted(set(ChiarellaParams.model_fields) - {"n_noise_traders"}))
def test_every_parameter_changes_the_prices(name):
    base = ChiarellaParams(**MIXED, kappa_3=0.1, initial_mispricing=0.1, mutation_rate=0.3)
    value = getattr(base, name)
    changed = base.replace(**{name: value - 1 if isinstance(value, int) else 0.6 * value})
    first, second = (abm.simulate(MODEL, 200, rng=1, **x.model_dump()) for x in (base, changed))
    assert (first.log_price - second.log_price).abs().max() > 1e-6


def test_orders_positions_and_profits_balance():
    market = abm.Chiarella(rng=2, kappa_3=0.2, **MIXED)
    for _ in range(60):
        before = market.log_price
        market.step()
        orders = [agent.order for agent in (*market.investors, *market.noise_traders)]
        assert sum(orders) == pytest.approx(market.log_price - before, abs=1e-14)
        for name in ("order", "position", "profit"):
            assert sum(market.agents.get(name)) == pytest.approx(0, abs=1e-9)
        for agent in market.agents:
            assert sum(agent.explain().values()) == pytest.approx(agent.order, abs=1e-16)
    assert len(market.chartists) + len(market.fundamentalists) == 12


def test_noise_traders_signals_are_independent_standard_normals():
    market, signals = abm.Chiarella(rng=4, n_agents=2, n_noise_traders=3, weight_spread=0.9), []
    for _ in range(3000):
        market.step()
        signals.append([trader.signal for trader in market.noise_traders])
    assert np.cov(np.transpose(signals)) == pytest.approx(np.eye(3), abs=4 * np.sqrt(2 / 3000))


def test_imitation_is_a_logit_in_the_neighbours_lead():
    market = abm.Chiarella(rng=0, n_agents=2, switching_intensity=5000)
    own, other = market.investors
    other.smoothed_profit = 1e-4
    chance = 1 / (1 + np.exp(-0.5))
    assert own.choose_strategy(0.5, 0.5, chance - 1e-9) == other.strategy != own.strategy
    assert own.choose_strategy(0.5, 0.5, chance + 1e-9) == own.strategy
    assert own.choose_strategy(0.001, 0.5, 0.999) == other.strategy  # a mutation


def test_only_neighbours_are_imitated_and_mutation_keeps_both_alive():
    def chartists(**settings):
        run = abm.simulate(MODEL, 3000, rng=1, n_agents=10, switching_rate=0.5, **settings)
        return run.n_chartists

    assert set(chartists(graph="empty", mutation_rate=0)) == {5}
    assert set(chartists(mutation_rate=0)[2000:]) in ({0}, {10})
    assert chartists(mutation_rate=0.05)[2000:].nunique() > 5


def test_a_users_investor_moves_the_price():
    class Bull(abm.Investor):
        def decide(self):
            return super().decide() + 0.001

    class Bullish(abm.Chiarella):
        investor_class = Bull

    ours, plain = Bullish(rng=1), abm.Chiarella(rng=1)
    ours.step()
    plain.step()
    assert ours.log_price - plain.log_price == pytest.approx(0.1)
    assert ours.investors[0].explain()["other"] == pytest.approx(0.001)


@pytest.mark.parametrize(
    "clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))], ids="ab"
)
def test_a_copy_goes_on_identically(clone):
    market = abm.Chiarella(rng=1, graph="ring", **MIXED)
    market.step()
    twin = clone(market)
    for _ in range(20):
        market.step()
        twin.step()
    assert twin.log_price == market.log_price


@pytest.mark.parametrize("weights", [{"kappa_3": 60}, {"kappa_3": 1e308, "initial_mispricing": 9}])
def test_a_blow_up_names_its_step_in_both_engines(weights):
    messages = set()
    for engine in ("fast", "agents"):
        with pytest.raises(abm.DivergenceError, match=r"at step \d+") as error:
            abm.simulate(MODEL, 5000, rng=1, engine=engine, **weights)
        messages.add(str(error.value))
    assert len(messages) == 1


def test_an_ensembles_row_is_that_run():
    row = abm.ensemble(MODEL, 150, 40, rng=7, graph="ring", **MIXED).iloc[35]
    run = abm.simulate(MODEL, 150, rng=7, replicate=35, graph="ring", engine="agents", **MIXED)
    assert row.distortion == pytest.approx(run.mispricing.abs().mean())
    assert row.mean_chartists == run.n_chartists.mean()
