import pytest

import abm


def test_each_trader_shows_why_it_acted_and_the_accounts_balance():
    market, payoffs, against = abm.CiprianiGuarino(alpha=0.4, mu=0.4, rng=2), {}, 0
    for _ in range(12 * 133):
        market.step()
        trader = market.traders[market.trader]
        assert sum(trader.explain().values()) == trader.action == market.action
        assert market.market_maker.explain() == {"absorbed": -trader.action}
        if trader.informed:
            own = market.valuation_high if trader.signal > 0 else market.valuation_low
            assert trader.valuation == pytest.approx(own, abs=1e-8)
            assert market.news != 0
        else:
            assert trader.valuation is None
        if trader.against_signal:
            against += 1
            assert market.regime == ("herd_buy" if trader.action > 0 else "herd_sell")
            assert trader.explain() == {"signal": trader.signal, "history": 2 * trader.action}
        quote = market.ask if trader.action > 0 else market.bid
        payoffs[trader] = payoffs.get(trader, 0) + trader.action * (market.value - quote)
        assert trader.profit == pytest.approx(payoffs[trader], abs=1e-9)
        assert sum(agent.position for agent in market.agents) == 0
        assert sum(agent.profit for agent in market.agents) == pytest.approx(0, abs=1e-8)
    assert against > 0


def test_nobody_acts_twice_in_a_day():
    run = abm.simulate(
        "cipriani-guarino", 500, rng=0, engine="agents", periods_per_day=10, n_agents=15
    )[1:]
    assert (run.groupby("day").trader.nunique() == 10).all()
    assert run.trader.nunique() == 15


def test_the_market_makers_beliefs_give_its_price():
    market = abm.CiprianiGuarino(rng=1)
    assert market.market_maker.beliefs["none"] == pytest.approx(0.21)
    for _ in range(40):
        market.step()
    beliefs = market.market_maker.beliefs
    assert market.price == pytest.approx(100 + 2 * (0.32 * beliefs["good"] - 0.68 * beliefs["bad"]))


def test_an_impossible_action_is_refused():
    class Greedy(abm.SequentialTrader):
        def decide(self):
            return 5

    class GreedyMarket(abm.CiprianiGuarino):
        trader_class = Greedy

    with pytest.raises(abm.ParameterError, match="1, -1 or 0, not 5"):
        GreedyMarket(rng=0).step()
