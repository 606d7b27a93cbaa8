import math

import mesa
import pytest

import abm


class Stub(mesa.Model):
    price, log_return, value_signal = 10.0, 0.02, -0.5


def test_an_order_is_equation_11_and_its_terms_add_up():
    trader = abm.Speculator(Stub(), node=0, trend_weight=2, value_weight=0.1, signal_weight=3)
    trader.signal, trader.factors = 0.25, (1.5, 2, 0.5)
    assert trader.place_order() == pytest.approx(0.06 - 0.1 + 0.375)
    assert trader.explain() == pytest.approx({"trend": 0.06, "value": -0.1, "signal": 0.375})


def test_a_subclass_is_explained_in_full():
    class Bull(abm.Speculator):
        def decide(self):
            return super().decide() + 1

    trader = Bull(Stub(), node=0, trend_weight=2, value_weight=0, signal_weight=0)
    trader.place_order()
    assert trader.explain() == pytest.approx({"trend": 0.04, "value": 0, "signal": 0, "other": 1})


def test_profit_is_the_gain_on_what_was_bought():
    market = Stub()
    trader = abm.Trader(market)
    trader.settle(3, 8.0)
    trader.settle(-1, 9.0)
    assert (trader.position, trader.profit) == (2, 1 + 2 * 2)


def test_the_market_maker_moves_the_price_with_excess_demand():
    maker = abm.LinearMarketMaker(Stub(), impact=0.1)
    assert maker.absorb([1.0, -3.0, 0.5]) == pytest.approx(-0.15)
    assert maker.order == math.fsum(maker.explain().values()) == 1.5
