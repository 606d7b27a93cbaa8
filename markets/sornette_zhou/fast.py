"""The fast path: draws a run's population and news, and hands them to the kernel."""

import numpy as np

from markets.core.runs import Columns, Run, price_level
from markets.sornette_zhou import draws, kernel
from markets.sornette_zhou.params import SornetteZhouParams as Params

_UPDATES = ("cascade", "parallel", "self-consistent")


def simulate(params: Params, run: Run, steps: int) -> dict[str, np.ndarray]:
    """The columns of one run's table."""
    history, _ = trace(params, run, steps)
    returns = 1 / (params.depth * params.n_agents) * history.excess_demand
    returns[0] = 0.0  # the first opinions are not orders
    log_prices = returns.cumsum()
    return {
        "price": price_level(log_prices),
        "log_price": log_prices,
        "opinion": history.excess_demand / params.n_agents,
        "news": history.news,
        "coupling": history.coupling,
        "iterations": history.iterations,
        "unsettled": history.unsettled,
    }


def trace(params: Params, run: Run, steps: int) -> tuple[kernel.History, kernel.State]:
    """What happened, and every agent's state at the end."""
    network, streams, matrix = run.network, run.streams, run.network.adjacency
    traits, ties = draws.population(params, network, streams)
    row_by_row = (params.update, params.order) == ("cascade", "fixed") and not network.edge_data
    rules = kernel.Rules(
        feedback=params.feedback,
        on_return=params.feedback_on == "return",
        impact=1 / (params.depth * params.n_agents),
        update=_UPDATES.index(params.update),
        reshuffle=params.order == "random",
        max_iterations=params.max_iterations,
        columns=network.lattice_columns if row_by_row else 0,
        signal_key=draws.signal_key(streams),
        order_key=draws.order_key(streams),
    )
    rows = ([], []) if matrix is None else (matrix.indptr, matrix.indices)
    links = kernel.Links(*(np.array(part, dtype=np.uint32) for part in rows))
    state = kernel.State(
        opinion=traits.opinion.copy(),
        coupling=traits.imitation.copy(),
        edge_coupling=ties.imitation.copy(),
        path=draws.first_path(params, streams),
        signals=draws.signal_buffer(params.n_agents),
    )
    blank = (np.zeros(steps + 1, kind) for kind in (np.int64, float, np.int64, np.int64))
    history = kernel.History(draws.news(params, streams, steps), *blank)
    kernel.run(rules, traits, ties, links, state, history)
    return history, state


def statistics(columns: Columns) -> dict[str, float]:
    """What an ensemble keeps of a run, beside the moments."""
    opinion, news = (np.asarray(columns[name])[1:] for name in ("opinion", "news"))
    centred = opinion - opinion.mean()
    variance = np.mean(centred**2)
    return {
        "mean_opinion": opinion.mean(),
        "opinion_sd": np.sqrt(variance),
        "kurtosis": np.mean(centred**4) / variance**2 - 3 if np.ptp(opinion) else np.nan,
        "follows_news": np.mean(opinion * news > 0),
        "mean_coupling": np.asarray(columns["coupling"])[1:].mean(),
        "unsettled_share": np.asarray(columns["unsettled"])[1:].mean(),
    }
