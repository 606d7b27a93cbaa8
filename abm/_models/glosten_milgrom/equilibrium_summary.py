"""The insider's equilibrium in plain words and small tables, for its summary and its report."""

from __future__ import annotations

from typing import TYPE_CHECKING

from abm._common.text import Rows, number
from markets.glosten_milgrom.newton import BLUFFING_BELOW

if TYPE_CHECKING:
    from abm._models.glosten_milgrom.equilibrium import GlostenMilgromEquilibrium as Equilibrium

_PRICES = (0.1, 0.3, 0.5, 0.7, 0.9)
_CONDITIONS = {
    "ends": "C1: quotes and values are in order",
    "martingale": "C2: the price is a martingale",
    "right_side": "C3: trading on the value is neutral",
    "wrong_side": "C4: a bluff gains nothing",
    "waiting": "C5: waiting is neutral",
}


def lead(found: Equilibrium) -> list[str]:
    params, statistics = found.params, found.statistics
    how = "Newton's method" if found.method == "newton" else "The note's iteration"
    text = (
        f"{'An approximate' if found.approximate else 'The'} equilibrium at r = "
        f"{params['announcement_rate']:g}, beta = {params['noise_rate']:g} and delta = "
        f"{params['order_size']:g}, so rho = {found.rho:.4g}. {how} left a residual of "
        f"{statistics['residual']:.0e} on {statistics['nodes']:,} nodes."
    )
    return [text + ("" if found.approximate else " The insider never bluffs.")]


def rows(found: Equilibrium) -> Rows:
    table = found.table(_PRICES).drop(columns="price")
    error = "grid error" if found.method == "newton" else "largest error"
    body = [
        [name, *(number(x + 0.0, ".5g") for x in column), _size(found.grid_error[name])]
        for name, column in table.round(12).items()
    ]
    return [["price", *map(str, _PRICES), error], *body]


def check_rows(found: Equilibrium) -> Rows:
    body = [[text, _size(found.residuals[name])] for name, text in _CONDITIONS.items()]
    return [["condition, between the nodes", "worst breach"], *body]


def cautions(found: Equilibrium) -> list[str]:
    if found.method != "newton":
        return [
            "This is not the equilibrium. The note's iteration holds the value at a price of 0 "
            "finite, when it is infinite, and cannot bluff. Its value at 1/2 is off by "
            f"{found.statistics['value_error']:+.1%} from Newton's."
        ]
    if found.rho >= BLUFFING_BELOW:
        return []
    size = f"up to {found.violation:.2g}" if found.violation > 1e-12 else "less than 1e-12"
    return [
        "This is approximate. Below rho = 1/2 the insider bluffs, and no exact equilibrium is "
        f"known. With bluff_softening = {found.params['bluff_softening']:g}, a bluff gains {size} "
        "for each unit traded, where it should gain nothing. The rates of bluffing, and the drift "
        "where there is bluffing, move with the softening; values and quotes hardly do."
    ]


def _size(error: float) -> str:
    return f"{error:.0e}" if error else "0"
