import copy
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import chi2

import abm

MODEL = "glosten-milgrom"
SETTINGS = [
    {},
    {"r": 0.02, "beta": 1, "prior": 0.85},
    {"r": 1.5, "beta": 3, "delta": 0.4, "insider_speed": 1.2, "n_noise_traders": 1},
    {"insider_speed": 0},
]


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
@pytest.mark.parametrize("steps", [0, 1500])
def test_both_engines_give_the_same_events(settings, steps):
    fast, agents = (
        abm.simulate(MODEL, steps, rng=3, replicate=2, engine=engine, **settings)
        for engine in ("fast", "agents")
    )
    pd.testing.assert_frame_equal(fast, agents, rtol=0, atol=1e-9)


def test_an_ensemble_keeps_statistics_by_episode_and_no_returns():
    fast, agents = (abm.ensemble(MODEL, 200, 3, rng=1, engine=x) for x in ("fast", "agents"))
    pd.testing.assert_frame_equal(fast, agents)
    ends = abm.simulate(MODEL, 200, rng=1, replicate=2).query("action == 0")
    assert fast.insider_profit[2] == pytest.approx(ends.insider_profit.iloc[-1] / len(ends))
    assert "volatility" not in fast


def test_between_orders_the_price_follows_the_drift():
    solved, run = abm.solve_glosten_milgrom(), abm.simulate(MODEL, 60, rng=0)
    ends = run[(run.action == 0) & (run.episode == run.episode.shift())]
    assert len(ends) > 5
    for step, end in ends.iterrows():
        span, start = (run.time[step - 1], end.time), [run.price[step - 1]]
        path = solve_ivp(
            lambda _, p: solved.drift(p.clip(0, 1)), span, start, rtol=1e-8, atol=1e-12
        )
        assert end.price == pytest.approx(path.y[0, -1], abs=1e-6)


def scores(rho, speed):
    """Errors against theory, in standard errors, and the p-value of the price's calibration."""
    solved = abm.solve_glosten_milgrom(r=rho, beta=1)
    run = abm.simulate(MODEL, 600_000, rng=0, r=rho, beta=1, prior=0.3, insider_speed=speed)
    ends = run[run.action == 0]
    insider = np.diff(ends.insider_profit, prepend=0)
    errors = {
        "maker": np.diff(ends.market_maker_profit, prepend=0),
        "price": ends.price - 0.3,
        "high": insider[ends.value == 1] - solved.value_high(0.3),
        "low": insider[ends.value == 0] - solved.value_low(0.3),
    }
    bins = np.digitize(ends.price, np.arange(1, 10) / 10)
    gaps = np.bincount(bins, ends.value - ends.price)
    statistic = np.sum(gaps**2 / np.bincount(bins, ends.price * (1 - ends.price)))
    z = {name: abs(x.mean()) / x.std() * math.sqrt(len(x)) for name, x in errors.items()}
    return z, chi2.sf(statistic, 10)


@pytest.mark.parametrize("rho", [2, 0.5, 0.02])
def test_the_maker_breaks_even_the_price_is_calibrated_and_the_insider_earns_the_value(rho):
    z, calibration = scores(rho, 1)
    assert max(z.values()) < 3.5
    assert calibration > 0.001


def test_an_insider_a_fifth_too_fast_costs_the_maker_and_gains_nothing():
    z, calibration = scores(0.5, 1.2)
    assert z["maker"] > 3.5
    assert calibration < 0.001
    assert max(z["high"], z["low"]) < 3.5


def test_accounts_balance_and_orders_are_explained():
    market = abm.GlostenMilgrom(rng=1, r=0.02, beta=1, delta=2, prior=0.9)
    bluffs = 0
    for _ in range(1000):
        market.step()
        assert sum(agent.position for agent in market.agents) == 0
        assert sum(x.profit for x in market.noise_traders) == pytest.approx(market.noise_profit)
        assert all(sum(agent.explain().values()) == agent.order for agent in market.agents)
        bluffs += market.trader == 0 and market.insider.explain()["bluff"] != 0
        if market.action == 0:
            assert not any(agent.position for agent in market.agents)
    assert bluffs > 0
    assert market.graph.degree["market maker"] == len(market.agents) - 1 == 11


def test_a_copy_continues_identically():
    market = abm.GlostenMilgrom(rng=1)
    market.step()
    markets = [market, copy.deepcopy(market), pickle.loads(pickle.dumps(market))]
    for _ in range(30):
        for one in markets:
            one.step()
    assert len({(one.price, one.episode_time, one.insider_profit) for one in markets}) == 1


class Eager(abm.Insider):
    def rates(self, log_odds, time):
        if self.orders_placed < 3:
            return (math.inf, 0) if self.model.value else (0, math.inf)
        return super().rates(log_odds, time)


class Patient(abm.Insider):
    def rates(self, log_odds, time):
        return (0, 0) if time < 0.25 else super().rates(log_odds, time)


class Bluffer(abm.Insider):
    def rates(self, log_odds, time):
        if self.model.value and not self.orders_placed:
            return 0, math.inf
        return super().rates(log_odds, time)


@pytest.mark.parametrize("insider", [Eager, Patient])
def test_other_timings_earn_the_same(insider):
    assert set(abm.try_insider(insider, 1500, prior=0.3).verdict) == {"no different"}


def test_a_bluff_costs_what_condition_4_says():
    solved, table = abm.solve_glosten_milgrom(), abm.try_insider(Bluffer, 1500, prior=0.3)
    expected = solved.value_high(solved.bid(0.3)) - (1 - solved.bid(0.3))
    assert table.verdict.tolist() == ["worse", "no different"]
    assert table.profit["high"] == pytest.approx(expected, abs=3.5 * table.std_error["high"])


def test_the_softened_equilibrium_can_be_beaten_and_says_so():
    class Pump(abm.Insider):
        def rates(self, log_odds, time):
            if self.orders_placed > 200:
                return super().rates(log_odds, time)
            return (0, math.inf) if log_odds > 2 else (math.inf, 0)

    with pytest.warns(abm.AbmWarning, match="approximate"):
        table = abm.try_insider(Pump, 60, r=0.02, beta=1, prior=0.9, eps=1)
    assert table.verdict.tolist() == ["better", "too few"]


@pytest.mark.parametrize("rates", [(-1, 0), (math.nan, 0), 3, None])
def test_bad_rates_are_refused(rates):
    with pytest.raises(abm.ParameterError, match="two rates"):
        abm.try_insider(type("Bad", (abm.Insider,), {"rates": lambda *_: rates}), 1)
