import copy
import gc
import math
import pickle
import random
import weakref

import mesa
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import abm

MODEL = "schmitt-westerhoff"


def advance(market, steps):
    for _ in range(steps):
        market.step()
    return market


def test_the_price_comes_from_the_agents_orders():
    plain, changed = abm.SchmittWesterhoff(rng=1), abm.SchmittWesterhoff(rng=1)
    rule = changed.speculators[7].decide
    changed.speculators[7].decide = lambda: rule() + 5
    assert advance(changed, 1).log_price - advance(plain, 1).log_price == pytest.approx(5 / 100)


def test_a_subclass_can_bring_its_own_speculators():
    class Bull(abm.Speculator):
        def decide(self):
            return 0.01

    class BullMarket(abm.SchmittWesterhoff):
        speculator_class = Bull

    assert advance(BullMarket(rng=1), 3).log_price == pytest.approx(0.03)


def test_accounts_balance_and_profit_is_position_times_price_change():
    market = abm.SchmittWesterhoff(rng=2, jitter=0.05, graph="star")
    assert len(market.agents) == len({agent.unique_id for agent in market.agents}) == 101
    trader, gains = market.speculators[3], 0.0
    for _ in range(200):
        held, price = trader.position, market.price
        market.step()
        gains += held * (market.price - price)
        for account in ("order", "position", "profit"):
            assert abs(math.fsum(getattr(agent, account) for agent in market.agents)) < 1e-9
        assert sum(trader.explain().values()) == pytest.approx(trader.order)
    assert trader.profit == pytest.approx(gains)
    assert len({agent.factors for agent in market.speculators}) == 100


def signal_covariance(days, **settings):
    """With a flat logistic, herding stays at half its maximum."""
    market = abm.SchmittWesterhoff(rng=6, herding_slope=0, **settings)
    signals = np.array([[a.signal for a in advance(market, 1).speculators] for _ in range(days)])
    return market, signals.T @ signals / days


@pytest.mark.parametrize("jitter", [0, 0.05])
def test_signals_have_the_covariance_of_equation_3(jitter):
    days = 12_000
    market, measured = signal_covariance(days, N=8, immune_share=0.25, x=3, jitter=jitter)
    herds = np.array([not agent.immune for agent in market.speculators])

    def error(correlation):
        return np.abs(measured - np.where(np.eye(8), 1, correlation * np.outer(herds, herds))).max()

    noise = 4 * math.sqrt(2 / days)
    assert error(1.5 / 5) < noise < error(1.5 / 7)  # herders - 1, not N - 1


def test_signals_on_a_graph_have_the_extensions_covariance():
    days, graph = 12_000, nx.lollipop_graph(3, 3)
    _, measured = signal_covariance(days, graph=graph, herding_max=4)
    pools = nx.to_numpy_array(graph) + np.eye(6)
    sizes, u = pools.sum(axis=1, keepdims=True), 6 * 0.4 / 0.6
    root = (np.eye(6) + (math.sqrt(1 + u) - 1) * pools / sizes) / np.sqrt(1 + u / sizes)
    noise = 4 * math.sqrt(2 / days)
    assert np.abs(measured - root @ root.T).max() < noise
    assert np.abs(measured - np.where(np.eye(6), 1, 0.4)).max() > noise


@pytest.mark.parametrize("processes", [1, 2])
def test_batch_run_gives_the_direct_runs(processes):
    graphs = ["complete", nx.path_graph(30)]
    rows = mesa.batch_run(
        abm.SchmittWesterhoff,
        {"replicate": range(2), "memory": 0.5, "graph": graphs},
        number_processes=processes,
        max_steps=20,
        data_collection_period=1,
        display_progress=False,
    )
    runs = [run for _, run in pd.DataFrame(rows).groupby("RunId")]
    assert len({run.price.iloc[-1] for run in runs}) == 4
    for run in runs:
        settings = {"replicate": run.replicate.iloc[0], "graph": run.graph.iloc[0], "memory": 0.5}
        assert list(run.step) == list(range(21))
        np.testing.assert_allclose(run.price, abm.simulate(MODEL, 20, rng=0, **settings).price)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_continues_like_the_original(clone):
    market = advance(abm.SchmittWesterhoff(rng=1, jitter=0.05, graph="grid:5x5"), 10)
    assert len(market.speculators[0].neighbours) == 4
    twin = advance(clone(market), 10)
    assert twin.log_price != market.log_price
    assert twin.log_price == advance(market, 10).log_price


def test_a_dropped_market_is_freed():
    reference = weakref.ref(advance(abm.SchmittWesterhoff(rng=1), 2))
    gc.collect()
    assert reference() is None


def test_global_random_state_is_untouched():
    def state():
        return random.getstate(), pickle.dumps(np.random.get_state())  # noqa: NPY002

    before = state()
    advance(abm.SchmittWesterhoff(rng=1, graph="watts-strogatz:k=4,p=0.2", immune_share=0.1), 2)
    assert state() == before
