from abm._core.model import Model
from markets.schmitt_westerhoff.params import SchmittWesterhoffParams

MODEL = Model(
    name="schmitt-westerhoff",
    title="Herding and volatility clustering (Schmitt and Westerhoff, 2017)",
    step="day",
    parameters=SchmittWesterhoffParams,
)
