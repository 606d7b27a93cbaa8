"""A market in Mesa's own SolaraViz, with Mesa's space and plot components.

It needs the dashboard extra. Start it with `solara run runs/solara_app.py`.
"""

from mesa.visualization import Slider, SolaraViz, make_plot_component, make_space_component
from mesa.visualization.components import AgentPortrayalStyle

import abm


def portray(agent: abm.Imitator) -> AgentPortrayalStyle:
    return AgentPortrayalStyle(color="tab:blue" if agent.opinion > 0 else "tab:orange", size=40)


# Reset passes these to the class, which takes any parameter, `graph` and `rng`.
model_params = {
    "rng": 1,
    "graph": {
        "type": "Select",
        "label": "graph",
        "value": "grid:20x20",
        "values": ["grid:20x20", "watts-strogatz:n=100,k=4,p=0.1", "barabasi-albert:n=100,k=4"],
    },
    "memory": Slider("memory", 0.2, 0.0, 1.0, 0.05),
    "feedback": Slider("feedback", 1.0, -1.0, 2.0, 0.1),
}

page = SolaraViz(
    abm.SornetteZhou(graph="grid:20x20", rng=1),
    components=[make_space_component(portray), make_plot_component("log_price")],
    model_params=model_params,
    name="Sornette and Zhou (2006)",
)
