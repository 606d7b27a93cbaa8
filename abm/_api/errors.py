"""The errors and warnings that users catch."""

from markets.errors import AbmError as AbmError
from markets.errors import AbmWarning as AbmWarning
from markets.errors import ConvergenceError as ConvergenceError
from markets.errors import DataError as DataError
from markets.errors import DivergenceError as DivergenceError
from markets.errors import ParameterError as ParameterError
