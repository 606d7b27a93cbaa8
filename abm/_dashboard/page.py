"""The page: Mesa's SolaraViz for the controls, and our own picture and inspector."""

import html
import io
from typing import Any

import solara
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from mesa import Agent
from mesa.visualization import SolaraViz
from mesa.visualization.utils import update_counter

from abm._common.text import number
from abm._core.registry import model_named, models
from abm._dashboard import server
from abm._dashboard.live import LiveMarket, form
from abm._report import market as picture
from markets.core.market import Market
from markets.core.records import select
from markets.errors import AbmError

_STEPS_SHOWN = 300
_STYLE = """
.abm-table { border-collapse: collapse; font-variant-numeric: tabular-nums; min-width: 15rem; }
.abm-table caption { text-align: left; font-weight: bold; }
.abm-table td { padding: 1px 10px 1px 0; border-bottom: 1px solid #8883; }
.abm-table td + td { text-align: right; padding-right: 0; }
.abm-tables { display: flex; flex-wrap: wrap; gap: 1rem 3rem; align-items: flex-start; }
.v-navigation-drawer .v-card { min-width: 21rem; }
"""


@solara.component
def Layout(children: list[solara.Element]) -> None:
    solara.Div(children=children)  # in place of Solara's own, which would outlive a model


@solara.component
def Page() -> None:
    name = solara.use_reactive(server.start.model)
    # The key gives each model a new sidebar: SolaraViz would keep the last one's values.
    solara.AppLayout(children=[Chooser(name)], title="abm-markets").key(name.value)


@solara.component
def Chooser(name: solara.Reactive[str]) -> None:
    solara.Style(_STYLE)
    with solara.Sidebar(), solara.Card():
        solara.Select("model", value=name, values=models())
        solara.Text("Settings take effect when you press Reset.")
    Laboratory(server.start if name.value == server.start.model else server.Start(name.value, {}))


@solara.component
def Laboratory(start: server.Start) -> None:
    fields = solara.use_memo(lambda: form(start), [])
    first = {name: x["value"] if isinstance(x, dict) else x for name, x in fields.items()}
    live: solara.Reactive[LiveMarket] = solara.use_reactive(
        solara.use_memo(lambda: LiveMarket(**first), [])
    )
    title = model_named(start.model).title + f": {start.source}" * bool(start.source)
    SolaraViz(live, model_params=fields, name=title, play_interval=11)
    View(live.value)


@solara.component
def View(live: LiveMarket) -> None:
    update_counter.get()
    typed = solara.use_reactive("")
    figure = solara.use_memo(lambda: Figure(dpi=96), [live])
    if live.error:
        solara.Error(live.error)
    if (market := live.market) is None:
        return
    agent, problem = None, None
    with live.held():
        try:
            if text := typed.value.strip():
                (agent,) = select(market.agents, [int(text) if text.isdecimal() else text])
        except AbmError as error:
            problem = str(error)
        image, tables = _png(figure, market, agent), _tables(market, agent)

    def pick(sign: int) -> None:
        with live.held():
            traders = [x for x in market.agents if x is not getattr(market, "market_maker", None)]
            typed.set(str(max(traders, key=lambda x: (sign * x.traded, sign * x.order)).unique_id))

    with solara.Column(style={"padding": "0.5rem 1rem", "max-width": "75rem"}):
        solara.Image(image, width="100%", classes=["abm-picture"])
        with solara.Row(style={"align-items": "center", "max-width": "46rem"}):
            solara.InputText(
                f"agent, from 1 to {len(market.agents):,}", typed, error=problem or False
            )
            solara.Button("Largest seller", on_click=lambda: pick(-1), text=True)
            solara.Button("Largest buyer", on_click=lambda: pick(1), text=True)
        solara.HTML(unsafe_innerHTML=tables, classes=["abm-tables"])


def _png(figure: Figure, market: Market, agent: Agent | None) -> bytes:
    content = io.BytesIO()
    picture.draw(figure, market, agent=agent, steps=_STEPS_SHOWN)
    FigureCanvasAgg(figure).print_png(content, pil_kwargs={"compress_level": 1})
    return content.getvalue()


def _tables(market: Market, agent: Agent | None) -> str:
    latest = {name: column[-1] for name, column in market.datacollector.model_vars.items()}
    tables = [_table("market", "The market", latest)]
    if agent is not None:
        shown = {
            name: getattr(agent, name) for name in ("node", *agent.recorded) if hasattr(agent, name)
        }
        terms = agent.explain()
        tables.append(_table("agent", f"Agent {agent.unique_id}: {agent.kind}", shown))
        tables.append(_table("terms", "Why: its last order", terms | {"sum": sum(terms.values())}))
    return "".join(tables)


def _table(name: str, caption: str, values: dict[str, Any]) -> str:
    cells = ((html.escape(key), html.escape(number(value, ".6g"))) for key, value in values.items())
    rows = "".join(f"<tr><td>{key}</td><td>{value}</td></tr>" for key, value in cells)
    title = f"<caption>{html.escape(caption)}</caption>"
    return f'<table class="abm-table" id="{name}">{title}{rows}</table>'
