"""The further stylised facts in a report, after the figures of Sornette and Zhou (2006)."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm._common.summary import Section
from abm._facts import stylised
from abm._report import figures
from abm._report.figures import ACCENT, DATA, GUIDE, MODEL, label, legend
from estimation.estimate import Findings
from estimation.stylised import scaling, shocks

_SHUFFLES = (
    "Shuffling the returns keeps their distribution and destroys their order. Each p-value is the "
    "share of shuffles that reach the series' own number; with this many, one in twenty is below "
    "0.05 by chance."
)


def sections(facts: Findings) -> list[Section]:
    said = stylised.findings(facts)
    out = []
    for key, (heading, painters) in _LAYOUT.items():
        if key in said:
            figure = figures.off_screen()
            panels = figures.panels(figure, len(painters), 2, 3.2)
            for axes, paint in zip(panels, painters, strict=True):
                paint(axes, facts)
            out.append(Section(heading, [said[key]], figure=figure))
    if said:
        out.append(Section("Drawdowns", [said["drawdowns"]], stylised.drawdown_rows(facts)))
        out.append(Section("Against shuffled returns", [_SHUFFLES], stylised.shuffle_rows(facts)))
    return out


def side_by_side(series: dict[str, Findings]) -> Figure:
    """The main pictures, with a column for each series."""
    painters = [_densities, _sizes]
    if all("relaxation" in facts.tables for facts in series.values()):
        painters += [_exponents, _alphas]
    figure = figures.off_screen()
    panels = iter(figures.panels(figure, len(series) * len(painters), len(series), 2.7))
    for paint in painters:
        row = [next(panels) for _ in series]
        for axes, (name, facts) in zip(row, series.items(), strict=True):
            paint(axes, facts)
            label(axes, f"{name}. {axes.get_title('left')}", axes.get_xlabel(), axes.get_ylabel())
        ends = [end for axes in row for end in axes.get_ylim()]
        for axes in row:
            axes.set_ylim(min(ends), max(ends))
    return figure


def _shaded(table: pd.DataFrame, by: str) -> list[tuple[object, pd.DataFrame, np.ndarray]]:
    """Each group in the table's order, with a colour."""
    groups = table.groupby(by, sort=False)
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(groups)))
    return [(*group, colour) for group, colour in zip(groups, colours, strict=True)]


def _densities(axes: Axes, facts: Findings) -> None:
    for shift, (horizon, own, colour) in enumerate(_shaded(facts.tables["densities"], "horizon")):
        seen, lift, name = own[own.density > 0], 100.0**shift, f"horizon {horizon}"
        axes.plot(seen.deviations, lift * seen.density, ".", color=colour, ms=3, label=name)
        benchmark = own.convolution.where(own.convolution > seen.density.min() / 3)
        axes.plot(own.deviations, lift * benchmark, "--", color=colour, linewidth=0.8)
    axes.set(yscale="log", xlim=(-10, 10))
    label(
        axes, "Returns by horizon; dashed if independent", "standard deviations", "density, shifted"
    )
    legend(axes)


def _kurtosis(axes: Axes, facts: Findings) -> None:
    horizons = facts.tables["densities"].horizon.unique()
    found = [facts.statistics[f"kurtosis_{horizon}"] for horizon in horizons]
    axes.plot(horizons, found, "o-", color=DATA, label="series")
    axes.plot(horizons, found[0] / horizons, "--", color=MODEL, label="independent steps")
    axes.set_xscale("log")
    label(axes, "Excess kurtosis", "horizon", key=True)


def _returns(axes: Axes, facts: Findings) -> None:
    table = facts.tables["memory"][:30]
    axes.axhline(0, color=GUIDE, linewidth=0.8)
    axes.plot(table.lag, table.returns, ".-", color=DATA)
    label(axes, "Autocorrelation of returns", "lag")


def _sizes(axes: Axes, facts: Findings) -> None:
    table = facts.tables["memory"].set_index("lag").filter(like="sizes")
    axes.axhline(0, color=GUIDE, linewidth=0.8)
    for (name, own), colour in zip(table.items(), (DATA, MODEL, ACCENT), strict=True):
        horizon = name.removeprefix("sizes").removeprefix("_over_") or "1"
        axes.plot(own, color=colour, linewidth=1, label=f"horizon {horizon}")
    axes.set_xscale("log")
    label(axes, "Autocorrelation of absolute returns", "lag", key=True)


def _functions(axes: Axes, facts: Findings) -> None:
    for order, own, colour in _shaded(facts.tables["structure_functions"], "order"):
        axes.loglog(
            own.horizon, own.moment / own.moment.iloc[0], ".-", color=colour, label=f"q = {order}"
        )
    label(axes, "Structure functions, over their first value", "horizon", key=True)


def _exponents(axes: Axes, facts: Findings) -> None:
    orders = scaling.ORDERS
    own = facts.tables["shuffles"].set_index("measure").loc[[f"xi_{q}" for q in orders]]
    band = own.shuffled_low, own.shuffled_high
    axes.fill_between(orders, *band, color=MODEL, alpha=0.3, linewidth=0, label="shuffled, 95%")
    axes.plot(orders, orders / 2, "--", color=GUIDE, label="Gaussian random walk")
    axes.plot(orders, own.value, "o-", color=DATA, label="series")
    label(axes, "Scaling exponents, horizons 1 to 64", "order q", key=True)


def _bursts(axes: Axes, facts: Findings) -> None:
    table = facts.tables["relaxation"]
    axes.axhline(1, color=GUIDE, linewidth=0.8)
    for amplitude, own, colour in _shaded(table[table.window == 1], "amplitude"):
        axes.plot(own.lag, own.variance, color=colour, linewidth=1, label=f"s = {amplitude:g}")
    axes.set(xscale="log", yscale="log")
    label(axes, "Variance after a burst of log size s, over its mean", "lag", key=True)


def _alphas(axes: Axes, facts: Findings) -> None:
    axes.axhline(0, color=GUIDE, linewidth=0.8)
    for window, own, colour in _shaded(facts.tables["relaxation_exponents"], "window"):
        axes.plot(own.amplitude, own.exponent, ".-", color=colour, label=f"dt = {window}")
    label(axes, "Exponent of relaxation, alpha(s)", "log size of the burst, s", key=True)


def _response(axes: Axes, facts: Findings) -> None:
    table = facts.tables["shock_response"]
    margin = 1.96 * table.std_error
    band = table.excess_variance - margin, table.excess_variance + margin
    axes.fill_between(table.lag, *band, color=MODEL, alpha=0.3, linewidth=0)
    axes.axhline(0, color=GUIDE, linewidth=0.8)
    axes.plot(table.lag, table.excess_variance, color=DATA)
    label(axes, "Excess variance around shocks, with 95% band", "lag", "calm variances")


def _decay(axes: Axes, facts: Findings) -> None:
    peak = int(facts.statistics.get("shock_peak_lag", 0))
    excess = facts.tables["shock_response"].excess_variance.to_numpy()[shocks.BEFORE + peak + 1 :]
    axes.plot(np.flatnonzero(excess > 0) + 1, excess[excess > 0], ".", color=DATA)
    if (excess > 0).any():
        axes.set(xscale="log", yscale="log")
    label(axes, "Its decay, where positive", "steps after the peak")


def _crashes(axes: Axes, facts: Findings) -> None:
    axes.axvline(0, color=GUIDE, linewidth=0.8)
    for start, own, colour in _shaded(facts.tables["crashes"], "start"):
        axes.plot(own.offset, own.log_price, color=colour, linewidth=1, label=f"from {start}")
    label(axes, "The worst falls over ten steps, aligned", "steps from the start", "log price")
    if axes.get_legend_handles_labels()[0]:
        legend(axes)


def _depths(axes: Axes, facts: Findings) -> None:
    table = facts.tables["drawdowns"]
    axes.bar(table.index + 1, -100 * np.expm1(-table.depth.to_numpy(float)), color=MODEL)
    label(axes, "The deepest drawdowns", "rank", "loss from the peak, %")


_LAYOUT: dict[str, tuple[str, tuple[Callable[[Axes, Findings], None], ...]]] = {
    "densities": ("Returns over longer horizons", (_densities, _kurtosis)),
    "memory": ("Memory", (_returns, _sizes)),
    "scaling": ("Scaling", (_functions, _exponents)),
    "relaxation": ("After bursts of volatility", (_bursts, _alphas)),
    "shocks": ("After shocks from outside", (_response, _decay)),
    "crashes": ("Crashes", (_crashes, _depths)),
}
