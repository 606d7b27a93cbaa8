"""What users declare their own parameters with."""

from estimation.optimise.space import SearchRange as SearchRange
from markets.core.parameters import Parameters as Parameters
from markets.core.parameters import parameter as parameter
