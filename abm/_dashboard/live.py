"""The form of settings, and the Mesa model that SolaraViz builds from it and steps."""

import contextlib
import math
import threading
import time
from collections.abc import Iterator
from typing import Any, get_args

import mesa

from abm._core.graphs import configure
from abm._core.registry import model_named
from abm._dashboard.server import Start
from markets.core.market import Market
from markets.core.parameters import as_text
from markets.errors import AbmError, ParameterError
from markets.graphs.topology import names_file, split_suffixes

_USUAL, _OPENED = "the model's own", "as opened"
_GRAPHS = (
    *("complete", "grid", "ring:k=4", "watts-strogatz:k=4,p=0.1", "barabasi-albert:k=4"),
    *("erdos-renyi:k=4", "random-regular:k=4", "stochastic-block:k=4", "core-periphery:k=4"),
    *("star", "empty"),
)
_MOST_AGENTS = 40_000
_PAUSE = 0.03  # seconds


def form(start: Start) -> dict[str, object]:
    """SolaraViz's `model_params`. Numbers are typed: their ranges are too wide for sliders."""
    kind, given = model_named(start.model).parameters, start.settings
    fields: dict[str, object] = {"start": start}
    if "n_agents" in kind.model_fields:
        graphs = [_OPENED] * (given.get("graph") is not None) + [_USUAL, *_GRAPHS]
        fields["graph"] = {"type": "Select", "label": "graph", "value": graphs[0], "values": graphs}
        fields["spec"] = _typed("or a spec, such as ring:k=6+rewired", "")
    fields["seed"] = _typed("seed", given.get("rng", 0))
    fields["replicate"] = _typed("replicate", given.get("replicate", 0))
    for name, field in kind.model_fields.items():
        title, value = (
            name + f" ({field.alias})" * bool(field.alias),
            given.get(name, field.default),
        )
        if isinstance(value, bool):
            fields[name] = {"type": "Checkbox", "label": title, "value": value}
        elif isinstance(value, str) and (choices := list(get_args(field.annotation))):
            fields[name] = {"type": "Select", "label": title, "value": value, "values": choices}
        else:
            fields[name] = _typed(f"{title}: {kind.allowed(name)}", value)
    return fields


def _typed(title: str, value: Any) -> dict[str, object]:
    return {"type": "InputText", "label": title, "value": as_text(value)}


class LiveMarket(mesa.Model):
    """A market, or the reason why there is none. SolaraViz would show an error as a traceback."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(rng=0)
        self._lock = threading.RLock()  # playing steps in one thread while a click draws in another
        self._looked_at = -math.inf
        self.market: Market | None = None
        self.error = ""
        try:
            self.market = _build(**kwargs)
        except AbmError as error:
            self.error, self.running = str(error), False

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Keep the market still while it is looked at."""
        with self._lock:
            yield
            self._looked_at = time.monotonic()

    def step(self) -> None:
        if self.market is not None and not self.error:
            try:
                with self._lock:
                    # Solara gives up on a page that changes before each drawing has been sent.
                    time.sleep(max(0.0, self._looked_at + _PAUSE - time.monotonic()))
                    self.market.step()
            except AbmError as error:
                self.error, self.running = str(error), False


def _build(
    start: Start, seed: str, replicate: str, graph: str = _USUAL, spec: str = "", **typed: Any
) -> Market:
    model = model_named(start.model)
    if names_file(split_suffixes(spec)[0]):
        raise ParameterError("The page reads no files. Start the dashboard with --graph FILE.")
    chosen = spec.strip() or {_USUAL: None, _OPENED: start.settings.get("graph")}.get(graph, graph)
    # What is left at its default may follow the graph or another parameter, as n_agents does.
    fields = model.parameters.model_fields
    values = {
        x: y
        for x, y in typed.items()
        if x in fields and y not in (fields[x].default, as_text(fields[x].default))
    }
    params, topology = configure(model.parameters, chosen, values)
    if max(getattr(params, name, 0) for name in ("n_agents", "n_noise_traders")) > _MOST_AGENTS:
        raise ParameterError(f"The dashboard shows at most {_MOST_AGENTS:,} agents. Use fewer.")
    draw: dict[str, Any] = {
        name: int(text) if text.strip().isdecimal() else text
        for name, text in (("rng", seed), ("replicate", replicate))
    }
    return model.market(graph=topology, params=params, **draw)
