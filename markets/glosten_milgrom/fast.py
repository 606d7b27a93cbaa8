"""The fast path: runs the kernel, and turns its log-odds into prices and profits."""

import numpy as np
from scipy.special import expit, logit

from markets.core.runs import Columns, Run
from markets.glosten_milgrom import kernel, newton
from markets.glosten_milgrom.curves import local
from markets.glosten_milgrom.params import GlostenMilgromParams as Params


def simulate(params: Params, run: Run, steps: int) -> dict[str, np.ndarray]:
    """The columns of one run's table."""
    solution, x = newton.solve(params.rho, params.bluff_softening), float(logit(params.prior))
    rules = kernel.Rules(
        params.rho, x, params.insider_speed, solution.longest_step, params.n_noise_traders
    )
    values = run.streams.generator("values").random(steps + 1) < params.prior
    draws = run.streams.generator("events").random((steps, 3))
    events = kernel.Events(np.empty(steps + 1, np.int64), *np.empty((6, steps + 1)))
    up, down, *_ = local(solution.curves.jump, solution.curves.bluff, x)
    for column, first in zip(events, (0, 0, np.nan, np.nan, x - down, x + up, x), strict=True):
        column[0] = first
    kernel.trade(solution.curves, rules, values, draws, kernel.Events(*(c[1:] for c in events)))

    price, value = expit(events.belief), values[events.episode].astype(np.int64)
    gains = params.order_size * events.action * (value - price)
    gains[0] = 0.0
    insider = np.where(events.trader == 0, gains, 0.0)
    return {
        "price": price,
        "episode": events.episode + 1,
        "time": events.time / params.noise_rate,
        "action": events.action,
        "bid": expit(events.bid),
        "ask": expit(events.ask),
        "value": value,
        "trader": events.trader,
        "insider_profit": insider.cumsum(),
        "noise_profit": (gains - insider).cumsum(),
        "market_maker_profit": 0.0 - gains.cumsum(),
    }


def statistics(columns: Columns) -> dict[str, float]:
    """What an ensemble keeps of a run: means over its finished episodes, and over its orders."""
    own = {name: np.asarray(columns[name]) for name in columns}
    orders = np.abs(own["action"]) == 1
    edges = np.flatnonzero(~orders)  # step 0, or an announcement: a burn-in may cut an episode
    ends, orders[0] = edges[1:], False

    def mean(values: np.ndarray) -> float:
        return values.mean() if len(values) else np.nan

    profits = ("insider_profit", "noise_profit", "market_maker_profit")
    return {
        "episodes": len(ends),
        **{name: mean(np.diff(own[name][edges])) for name in profits},
        "pricing_error": mean(np.abs(own["price"] - own["value"])[ends]),
        "spread": mean((own["ask"] - own["bid"])[orders]),
        "insider_share": mean(own["trader"][orders] == 0),
    }
