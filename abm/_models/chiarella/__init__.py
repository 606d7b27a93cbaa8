from abm._core.model import Model
from markets.chiarella.params import ChiarellaParams

MODEL = Model(
    name="chiarella",
    title="Trend and value (Majewski, Ciliberti and Bouchaud, 2018)",
    step="month",
    parameters=ChiarellaParams,
)
