"""The propositions and simulated figures of Cipriani, Gale and Guarino (2006)."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from markets.cipriani_guarino import fast
from markets.cipriani_guarino.params import CiprianiGuarinoParams as Params

MODEL = "cipriani-guarino"
DAYS = 10_000
chances = st.floats(0.02, 0.98)


@pytest.fixture(scope="module")
def run():
    # Small events keep the value level, so that every day weighs about the same.
    return abm.simulate(MODEL, DAYS * 133, rng=0, event_size=1e-4)[1:]


def z_score(values):
    return values.mean() / values.std() * np.sqrt(len(values))


def daily_profits(run):
    return (run.action * (run.price - run.value)).groupby(run.day).sum()


def regimes(actions):
    return fast.follow(Params(), np.array(actions, np.int8), np.array([0, len(actions)])).regime


@given(chances, chances, chances, chances, st.floats(0.51, 1), st.integers(0, 99))
def test_proposition_1_the_price_lies_between_the_quotes(alpha, delta, mu, epsilon, q, seed):
    settings = {"alpha": alpha, "delta": delta, "mu": mu, "epsilon": epsilon, "q": q}
    day = abm.simulate(MODEL, 133, rng=seed, **settings)
    before = day.price.shift()[1:]
    assert (day.bid[1:] <= before + 1e-12).all()
    assert (before <= day.ask[1:] + 1e-12).all()
    assert day.bid[0] < 100 < day.ask[0]


def test_proposition_2_herds_arise_on_event_days_and_can_be_misdirected(run):
    for regime in ("herd_buy", "herd_sell"):
        assert {-1, 1} <= set(run.news[run.regime == regime])


def test_the_history_in_its_proof_does_not_lead_to_a_herd(literal_day):
    """Low signals abstain first, and silence is then bad news, which the proof overlooks."""
    actions = [1] * 12 + [0] * 150
    assert set(regimes(actions)) == {0, 1}
    assert set(literal_day(actions, (0.79, 0.68, 0.24, 0.66, 0.69))[0]) == {0, 1}


@pytest.mark.parametrize("settings", [{"alpha": 1}, {"q": 1}], ids=str)
def test_nobody_herds_without_doubt_about_the_event_or_the_signal(settings):
    assert set(abm.simulate(MODEL, 50_000, rng=0, **settings).regime) == {"normal"}


def test_proposition_3_herds_end_on_event_days_but_need_not_on_others():
    run = abm.simulate(MODEL, 100 * 5000, rng=0, periods_per_day=5000, alpha=0.5)[1:]
    herding = run.regime.str.startswith("herd")
    spell = ((herding != herding.shift()) | (run.period == 1)).cumsum()
    spells = run[herding].groupby(spell).agg(length=("step", "size"), news=("news", "first"))
    with_news = spells.length[spells.news != 0]
    assert len(with_news) > 1000
    assert with_news.max() < 1000
    assert (spells.length[spells.news == 0] > 4000).sum() > 0.8 * run.day[run.news == 0].nunique()


def test_proposition_4_the_price_converges_to_the_value():
    run = abm.simulate(MODEL, 100 * 5000, rng=1, periods_per_day=5000)
    errors = (run.price / run.value - 1).abs().groupby(run.period).max()
    assert set(run.news) == {-1, 0, 1}
    assert errors[5000] < 1e-9
    assert errors[50] > 1e-3


def test_the_market_maker_breaks_even(run):
    assert abs(z_score(daily_profits(run))) < 3.5
    # The control: trading at the price before the order, with no spread, loses.
    stale = run.assign(price=run.price.shift())[run.period > 1]
    assert z_score(daily_profits(stale)) < -10


def test_on_a_sparse_graph_it_need_not():
    run = abm.simulate(MODEL, 2000 * 133, rng=0, event_size=1e-4, graph="empty")[1:]
    assert abs(z_score(daily_profits(run))) > 5


def test_the_price_is_a_martingale_across_days_too(run):
    assert abs(z_score(run.price.diff().dropna())) < 3.5
    assert abs(z_score(run.price.diff()[run.period == 1].dropna())) < 3.5


def test_the_shares_of_actions_and_herds(run):
    shares = {
        0.374: run.action == 1,
        0.346: run.action == -1,
        0.280: run.action == 0,
        0.052: run.regime == "herd_buy",
        0.042: run.regime == "herd_sell",
    }
    for expected, periods in shares.items():
        daily = periods.groupby(run.day).mean()
        # The reference is rounded, and is itself from 10,000 days.
        allowed = 3.5 * np.sqrt(2 / DAYS) * daily.std() + 0.0005
        assert daily.mean() == pytest.approx(expected, abs=allowed)
