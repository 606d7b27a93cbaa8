"""A market as it stands: its network coloured by state, beside its price and its mechanism."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from mesa import Agent

from abm._report import figures, layouts
from abm._report.figures import ACCENT, DATA, GUIDE, MODEL, label
from markets.core.market import Market
from markets.core.records import select
from markets.errors import ParameterError, unknown_name, whole_number

_SIGNED = LinearSegmentedColormap.from_list("signed", [ACCENT, "#e4e7ea", MODEL])
_COLOURS = (MODEL, ACCENT, "#3c9a5f", "#8d5fb3", DATA, GUIDE)
_MOST_LINKS, _MOST_NODES = 6000, 250_000


def plot_market(
    market: Market,
    color: str | None = None,
    *,
    agent: Agent | int | None = None,
    steps: int | None = None,
) -> Figure:
    """The network, the price, and the columns that show the model's mechanism.

    Args:
        color: The attribute that colours the agents; by default the model's own choice.
        agent: One to mark, or its id.
        steps: How many of the latest to show; by default all.
    """
    with figures.on_screen() as figure:
        return draw(figure, market, color, agent, steps and whole_number("steps", steps, 1))


def draw(
    figure: Figure,
    market: Market,
    color: str | None = None,
    agent: Agent | int | None = None,
    steps: int | None = None,
) -> Figure:
    """Given the figure that it drew before, it only updates that, in half the time."""
    if not figure.axes:
        _lay_out(figure, market)
    network, *panels = figure.axes
    for artist in (*network.images, *network.collections, *network.lines, *network.texts):
        artist.remove()
    _network(network, market, color or market.colored_by, agent)
    run, shown = market.datacollector.model_vars, slice(-steps - 1 if steps else 0, None)
    for axes in panels:
        for line in axes.lines:
            line.set_data(run["step"][shown], run[line.get_gid()][shown])
            line.set_marker("o" if len(run["step"]) == 1 else "")
        axes.relim()
        axes.autoscale_view()
    return figure


def _lay_out(figure: Figure, market: Market) -> None:
    price = ("log_price",) if "log_price" in market.datacollector.model_vars else ("price",)
    groups = market.pictured or (price,)
    figure.set_size_inches(figures.WIDTH, 5)
    figure.set_layout_engine(None)  # fixed margins: quick, and still from frame to frame
    figure.subplots_adjust(left=0.01, right=0.985, top=0.94, bottom=0.1, wspace=0.17, hspace=0.42)
    grid = figure.add_gridspec(len(groups), 2, width_ratios=(4, 5))
    figure.add_subplot(grid[:, 0])
    for row, names in enumerate(groups):
        axes = figure.add_subplot(grid[row, 1])
        for name, colour in zip(names, _COLOURS, strict=False):
            axes.plot([], [], ms=3, lw=1, color=colour, label=name, gid=name)
        label(axes, names[0] if len(names) == 1 else "", "step" if row == len(groups) - 1 else "")
        axes.locator_params(nbins=5)
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        if len(names) > 1:
            above: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderpad": 0}
            axes.legend(ncols=len(names), frameon=False, fontsize=9, borderaxespad=0.3, **above)


def _network(axes: Axes, market: Market, color: str, agent: Agent | int | None) -> None:
    network = market._drawn_network()
    if len(network.nodes) > _MOST_NODES:
        raise ParameterError(f"At most {_MOST_NODES:,} nodes can be drawn. Use market.snapshot().")
    on_node = {x.node: x for x in market.agents if getattr(x, "node", None) is not None}
    axes.set(xticks=[], yticks=[])
    axes.set_axis_off()
    if not on_node:
        axes.text(0.5, 0.5, "No agent is on a node.", ha="center", color=GUIDE)
        return
    if not any(hasattr(x, color) for x in on_node.values()):
        raise unknown_name("attribute", color, next(iter(on_node.values())).recorded)
    colours, key = _colours([getattr(on_node.get(node), color, None) for node in network.nodes])
    places, note = layouts.places(network), ""
    if (cells := layouts.grid_cells(network)) is not None:
        image = np.zeros((*(cells.max(axis=0) + 1), 4))
        image[tuple(cells.T)] = colours
        extent = (-0.5, image.shape[1] - 0.5, 0.5 - len(image), 0.5)
        axes.imshow(image, extent=extent, interpolation="nearest")
    else:
        if network.adjacency is None or len(links := network.links()) > _MOST_LINKS:
            note = " (all are linked)" if network.adjacency is None else " (too many links to draw)"
        else:
            faint = np.clip(12 / np.sqrt(len(links) + 1), 0.12, 0.8)
            lines = LineCollection(places[links], colors=GUIDE, lw=0.5, alpha=faint, zorder=0)
            axes.add_collection(lines)
        size = np.clip(9000 / len(places), 2, 200)
        axes.scatter(places[:, 0], places[:, 1], s=size, c=colours, linewidths=0)
        axes.set_aspect("equal")
    if agent is not None and hasattr(chosen := select(market.agents, [agent])[0], "node"):
        place = places[network.nodes.index(chosen.node)]
        (ring,) = axes.plot(*place, "o", scalex=False, scaley=False)
        ring.set(ms=15, mfc="none", mec=DATA, mew=2, clip_on=False)
    label(axes, f"Agents by {color}{note}")
    marks = [Line2D([], [], marker="o", ls="", color=colour) for colour in key.values()]
    below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "frameon": False}
    for text in axes.legend(marks, list(key), ncols=3, fontsize=9, **below).get_texts():
        text.set_parse_math(False)


def _colours(values: list[Any]) -> tuple[np.ndarray, dict[str, Any]]:
    """A colour for each value, and a key to them."""
    if any(isinstance(value, str) for value in values):
        names = sorted(set(map(str, values)))
        key = {name: _COLOURS[min(number, len(_COLOURS) - 1)] for number, name in enumerate(names)}
        return to_rgba_array([key[str(value)] for value in values]), key
    try:
        numbers = np.array(values, dtype=float).reshape(len(values))
    except (TypeError, ValueError):
        raise ParameterError("color must name an attribute that is a number or text.") from None
    known = numbers[np.isfinite(numbers)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 0.0)
    if low <= 0 or low == high:
        high = max(-low, high) or 1.0
        low = -high
    few = np.unique(known) + 0.0
    ends = few if 0 < len(few) <= 3 else (low, (low + high) / 2, high)
    scale = _SIGNED.with_extremes(bad="#f4f6f8")
    marks = {f"{x:.3g}": scale((x - low) / (high - low)) for x in ends}
    return scale((numbers - low) / (high - low)), marks
