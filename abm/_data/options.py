"""How a user wants ticks turned into a tape."""

import math
from dataclasses import dataclass
from numbers import Real

from markets.errors import ParameterError, unknown_name

SIGN_RULES = ("side", "opposite-side", "lee-ready", "tick")


@dataclass(frozen=True)
class Options:
    """The arguments of `read_tape`, checked."""

    no_trade_interval: float | None = None
    quote_lag: float | None = None
    sign: str | None = None
    hours: str | None = None
    timezone: str | None = None
    symbol: str | None = None
    conditions: str | None = None
    merge_fills: bool = False
    start: object = None
    end: object = None
    date_format: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        for name, least in (("no_trade_interval", 1e-9), ("quote_lag", 0)):
            value = getattr(self, name)
            seconds = float(value) if isinstance(value, Real) else math.nan
            if value is not None and not least <= seconds <= 86_400:
                raise ParameterError(
                    f"{name} must be a number of seconds from {least:g} to 86,400, not {value!r}."
                )
        if self.sign not in (None, *SIGN_RULES):
            raise unknown_name("sign rule", self.sign, SIGN_RULES)
        if self.decimal not in (None, ".", ","):
            raise ParameterError(f"The decimal mark must be '.' or ',', not {self.decimal!r}.")
