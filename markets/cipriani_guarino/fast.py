"""The fast path: runs the kernel, and turns its beliefs into prices."""

import math
from typing import Any

import numpy as np
from scipy.special import expit, logit

from markets.cipriani_guarino import kernel
from markets.cipriani_guarino.params import REGIMES, check_value
from markets.cipriani_guarino.params import CiprianiGuarinoParams as Params
from markets.core.runs import Columns, Run


def rules_of(params: Params) -> kernel.Rules:
    return kernel.rules_of(
        params.event_prob, params.informed_share, params.noise_trade_prob, params.signal_precision
    )


def follow(params: Params, actions: np.ndarray, starts: np.ndarray) -> kernel.History:
    """The regime and beliefs before each observed action."""
    history = _blank_history(len(actions))
    kernel.follow(rules_of(params), actions, starts, history)
    return history


def expected_change(params: Params, history: kernel.History, action: Any = None) -> np.ndarray:
    """The market's expectation after an action, or before any, less yesterday's value.

    The unit is the gap between the high and low values. A buy gives the ask, a sell the bid.
    """
    rules, good, bad = rules_of(params), history.good, history.bad
    if action is not None:
        for_good, for_bad = rules.evidence[history.regime + 2, action + 1].T
        good, bad = good + for_good, bad + for_bad
    return _change(params, kernel.expectation(rules.calm, good, bad))


def valuation_change(params: Params, history: kernel.History, signal: int) -> np.ndarray:
    """The same for an informed trader who has seen every action."""
    return _change(params, history.good - history.bad + signal * logit(params.signal_precision))


def play(
    params: Params, run: Run, steps: int, *, rational: bool = True
) -> tuple[np.ndarray, kernel.History, kernel.Trades]:
    """Each day's news, and each period's beliefs and trade.

    Without `rational` it is the paper's benchmark, in which traders follow their signals.
    """
    draws = run.streams.generator("news").random(-(-steps // params.periods_per_day))
    good_news = params.event_prob * params.good_news_prob
    news = np.select([draws < good_news, draws < params.event_prob], [1, -1])
    rules = rules_of(params) if rational else rules_of(params)._replace(strength=math.inf)
    links = None
    if (adjacency := run.network.adjacency) is not None:
        links = kernel.Links(adjacency.indptr.astype(np.int64), adjacency.indices.astype(np.int64))
    history = _blank_history(steps)
    trades = kernel.Trades(np.empty(steps, np.int64), *np.empty((2, steps), np.int8))
    kernel.trade(
        rules,
        kernel.Chances(params.informed_share, params.noise_trade_prob, params.signal_precision),
        news,
        run.streams.generator("traders").random((steps, 3)),
        params.periods_per_day,
        params.n_agents,
        links,
        history,
        trades,
    )
    return news, history, trades


def simulate(params: Params, run: Run, steps: int) -> dict[str, np.ndarray]:
    """The columns of one run's table."""
    news, history, trades = play(params, run, max(1, steps))  # step 0 shows the first quotes
    day, period = np.divmod(np.arange(len(trades.action)), params.periods_per_day)
    changes = np.where(news == 0, 0.0, (news > 0) - params.good_news_prob)
    with np.errstate(over="ignore", under="ignore"):
        values = np.cumprod(np.r_[params.initial_value, 1 + params.event_size * changes])
    for extreme in sorted((int(values.argmin()), int(values.argmax()))):
        check_value(values[extreme], extreme)

    def level(change: np.ndarray) -> np.ndarray:
        return values[day] * (1 + params.event_size * change)

    price, value = level(expected_change(params, history, trades.action)), values[day + 1]
    standing = {
        "day": day + 1,
        "regime": np.array(REGIMES, dtype=object)[history.regime + 2],
        "bid": level(expected_change(params, history, -1)),
        "ask": level(expected_change(params, history, 1)),
        "valuation_low": level(valuation_change(params, history, -1)),
        "valuation_high": level(valuation_change(params, history, 1)),
        "value": value,
        "news": news[day],
    }
    columns = {
        "price": np.r_[params.initial_value, price],
        "action": np.r_[np.nan, trades.action],
        **{name: np.concatenate([column[:1], column]) for name, column in standing.items()},
        "period": np.r_[0, period + 1],
        "trader": np.r_[np.nan, trades.trader],
        "signal": np.r_[np.nan, trades.signal],
        "market_maker_profit": np.r_[0.0, np.cumsum(trades.action * (price - value))],
    }
    return {name: column[: steps + 1] for name, column in columns.items()}


def statistics(columns: Columns) -> dict[str, float]:
    """What an ensemble keeps of a run from either engine."""
    action, signal, regime = (np.asarray(columns[x])[1:] for x in ("action", "signal", "regime"))
    profit = np.asarray(columns["market_maker_profit"])
    return {
        "buy_share": np.mean(action > 0),
        "sell_share": np.mean(action < 0),
        "herd_buy_share": np.mean(regime == "herd_buy"),
        "herd_sell_share": np.mean(regime == "herd_sell"),
        "against_signal_share": np.sum(action * signal < 0) / max(1, np.count_nonzero(action)),
        "market_maker_profit": profit[-1] - profit[0],
    }


def _change(params: Params, log_odds: np.ndarray) -> np.ndarray:
    return expit(logit(params.good_news_prob) + log_odds) - params.good_news_prob


def _blank_history(periods: int) -> kernel.History:
    return kernel.History(np.empty(periods, np.int8), np.empty(periods), np.empty(periods))
