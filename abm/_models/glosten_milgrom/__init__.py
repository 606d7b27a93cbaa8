from abm._core.model import Model
from markets.glosten_milgrom.params import GlostenMilgromParams

MODEL = Model(
    name="glosten-milgrom",
    title="A strategic insider in continuous time (Back and Baruch, 2004)",
    step="trade or the announcement",
    parameters=GlostenMilgromParams,
)
