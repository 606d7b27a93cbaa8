"""The pictures of a fitted tape."""

import datetime
import functools

import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm._core.model import Record
from abm._data.ticks.tape import Tape
from abm._models.cipriani_guarino.fit import periods
from abm._report import figures
from abm._report.figures import ACCENT, DATA, GUIDE, MODEL, WIDTH, label
from markets.errors import ParameterError

_CLOSE_UP = 80  # periods
_MOST_DRAWN = 20_000
_SIDES = (("herd_buy", MODEL, "herd buying"), ("herd_sell", ACCENT, "herd selling"))


def most_herded(record: Record[Tape]) -> int:
    """The day with the most herding, weighted by the chance that it had informed traders."""
    days = record.estimate.tables["days"]
    return int(np.argmax((days.herd_buy_share + days.herd_sell_share) * (1 - days.no_event_prob)))


def herding_day(figure: Figure, record: Record[Tape], day: object = None) -> Figure:
    """Figures 1 and 2 of Cipriani, Gale and Guarino (2006), for one day of the tape."""
    tape = record.data
    name = f"{day:%Y-%m-%d}" if isinstance(day, datetime.date) else str(day)
    if day is not None and name not in tape._days:
        raise ParameterError(
            f"The tape runs from {tape._days[0]} to {tape._days[-1]}, and has no day {day!r}."
        )
    number = most_herded(record) if day is None else tape._days.index(name)
    rows = slice(*tape._starts[number : number + 2])
    table = pd.DataFrame(periods(record, rows)).assign(action=tape._actions[rows])
    table.index = pd.Index(table.index + 1 if tape._times is None else tape._times[rows])

    figure.set_size_inches(WIDTH, 7.6)
    whole, chances, close_up = figure.subplots(3, 1, height_ratios=[3, 1.2, 3])
    chances.sharex(whole)
    thinned = table.iloc[:: len(table) // _MOST_DRAWN + 1]
    _beliefs(whole, thinned)
    _over_time(whole, table, f"Day {tape._days[number]:.40}: quotes and valuations at the mode")
    for name, colour, text in _SIDES:
        share = thinned[f"{name}_prob"]
        chances.fill_between(thinned.index, share, step="post", color=colour, lw=0, label=text)
    chances.set_ylim(0, 1.05)
    at_mode = ", at the mode" * ("draws" not in record.estimate.tables)
    _over_time(chances, table, f"Probability of herding{at_mode}", "")

    herds = table.regime_at_mode.str.startswith("herd").to_numpy(bool)
    edges = np.flatnonzero(np.diff(np.r_[False, herds, False])).reshape(-1, 2)
    first = int(edges[np.diff(edges).argmax(), 0]) if len(edges) else 0
    start = max(0, first - _CLOSE_UP // 2)
    near = table.set_axis(np.arange(len(table)) + 1).iloc[start : start + _CLOSE_UP]
    _beliefs(close_up, near)
    for action, marker, height in ((1, "^", 0.97), (-1, "v", 0.03)):
        at = near.index[near.action == action]
        place = {"transform": close_up.get_xaxis_transform(), "ms": 3, "color": DATA}
        close_up.plot(at + 0.5, np.full(len(at), height), marker, **place)
    title = "The start of the longest herd" if first else "The open"
    _over_time(close_up, near, f"{title}, with buys above and sells below")
    key = whole.get_legend_handles_labels()
    figure.legend(*key, loc="outside upper center", ncols=5, frameon=False, fontsize=8)
    return figure


def posteriors(record: Record[Tape]) -> Figure:
    """Each parameter's draws by chain: chains that disagree have not converged."""
    draws, names = record.estimate.tables["draws"], list(record.estimate.std_errors)
    figure = figures.off_screen()
    *panels, trace = figures.panels(figure, len(names) + 1, 3)
    for axes, name in zip(panels, names, strict=True):
        edges = np.histogram_bin_edges(draws[name], 30).tolist()
        for _, own in draws.groupby("chain"):
            axes.hist(own[name], edges, histtype="step", linewidth=1)
        axes.axvline(record.estimate.params[name], color=DATA, linewidth=1, linestyle="--")
        axes.set_yticks([])
        axes.xaxis.set_major_locator(ticker.MaxNLocator(4))
        label(axes, name)
    for _, own in draws.groupby("chain"):
        trace.plot(own.sweep, own.loglikelihood, linewidth=0.4)
    trace.ticklabel_format(axis="y", useOffset=False)
    trace.xaxis.set_major_locator(ticker.MaxNLocator(4))
    label(trace, "log-likelihood", "sweep")
    return figure


def by_day(record: Record[Tape]) -> Figure:
    days = record.estimate.tables["days"]
    figure = figures.off_screen()
    shares, news = figures.panels(figure, 2, 1, 2.4)
    place = np.arange(len(days))
    _stack(shares, [(100 * days[f"{name}_share"], colour, text) for name, colour, text in _SIDES])
    shares.vlines(place, 100 * days.herding_low, 100 * days.herding_high, color=DATA, linewidth=0.6)
    kinds = (("good_news", MODEL), ("bad_news", ACCENT), ("no_event", GUIDE))
    _stack(news, [(days[f"{name}_prob"], colour, name.replace("_", " ")) for name, colour in kinds])
    label(shares, "Periods of herding, %")
    label(news, "Probability of each kind of day")
    marked = place[:: len(days) // 9 + 1]
    for axes in (shares, news):
        axes.set_xticks(marked, [f"{day:.12}" for day in days.day[marked]], parse_math=False)
        axes.set_xlim(-0.6, len(days) - 0.4)
        axes.legend(frameon=False, fontsize=8, ncols=3, loc="lower right", bbox_to_anchor=(1, 0.98))
    return figure


def _stack(axes: Axes, layers: list[tuple[pd.Series, str, str]]) -> None:
    floor = np.zeros(len(layers[0][0]))
    for values, colour, text in layers:
        top, edges = floor + values.to_numpy(), np.arange(len(floor) + 1) - 0.5
        axes.stairs(top, edges, baseline=floor, fill=True, color=colour, label=text, alpha=0.8)
        floor = top


def _beliefs(axes: Axes, table: pd.DataFrame) -> None:
    fill = functools.partial(axes.fill_between, table.index, step="post", linewidth=0)
    for name, colour, text in _SIDES:
        shaded = (table.regime_at_mode == name).astype(float)
        fill(shaded, color=colour, alpha=0.18, label=text, transform=axes.get_xaxis_transform())
    fill(table.bid, table.ask, color=DATA, alpha=0.45, label="bid to ask")
    for name, colour in (("high", MODEL), ("low", ACCENT)):
        valuation, text = table[f"valuation_{name}"], f"{name} signal's valuation"
        axes.step(table.index, valuation, where="post", color=colour, lw=0.9, label=text)
    for quote in (table.bid, table.ask):
        axes.step(table.index, quote, where="post", color=DATA, lw=0.5)
    axes.margins(x=0, y=0.1)


def _over_time(axes: Axes, table: pd.DataFrame, title: str, y: str = "change in value") -> None:
    if timed := isinstance(table.index, pd.DatetimeIndex):
        minutes = np.ptp(table.index.to_numpy()) / np.timedelta64(1, "m")
        axes.xaxis.set_major_formatter(dates.DateFormatter("%H:%M" + ":%S" * int(minutes < 15)))
    label(axes, title, "" if timed else "period", y)
