"""The claims of Back and Baruch (2004), and of the note that we know their model from."""

import numpy as np

from abm._common.summary import Section
from abm._core.simulation import simulate
from abm._models.glosten_milgrom.solve import solve_glosten_milgrom
from abm._report import figures
from abm._reproduce.claims import Study, mean_of

_PRIOR, _EVENTS = 0.3, 1_000_000
_TINY_ORDER = 0.0125


def claims(study: Study) -> None:
    solved = solve_glosten_milgrom()
    for name, breach in solved.residuals.items():
        if name != "martingale":  # the drift is built to meet it, so runs test it below instead
            study.within(f"Condition {name}: its worst breach off the grid", 0, breach, high=1e-4)
    for rho in (2, 0.02):  # the solver sets no bluffs at the first, so ask whether one would pay
        claim = f"The note's insider never bluffs (the most that one gains at r / beta = {rho})"
        study.within(claim, 0, solve_glosten_milgrom(r=rho, beta=1).violation, high=1e-9)
    error = solve_glosten_milgrom(method="iteration").statistics["value_error"]
    claim = "The note's six steps find the equilibrium (relative error of the value)"
    study.within(claim, 0, error, -0.02, 0.02)
    small = solve_glosten_milgrom(delta=_TINY_ORDER, beta=0.5 / _TINY_ORDER**2, eps=0.02)
    gap = small.value_high(0.5) / small.kyle(0.5).value_high[0] - 1
    claim = f"Small orders give Kyle's market (relative gap in value at {_TINY_ORDER})"
    study.within(claim, 0, gap, -0.02, 0.02)

    run = simulate(study.model, _EVENTS, rng=study.seed, prior=_PRIOR)
    ends = run[run.action == 0]
    maker, insider = (np.diff(ends[f"{x}_profit"], prepend=0) for x in ("market_maker", "insider"))
    high = ends.value.to_numpy() == 1
    for claim, theory, own in (
        ("The market maker's profit an episode", 0, maker),
        (f"The price is a martingale (its mean at the end, from {_PRIOR})", _PRIOR, ends.price),
        ("A high insider's profit is its value function", solved.value_high(_PRIOR), insider[high]),
        ("A low insider's profit is its value function", solved.value_low(_PRIOR), insider[~high]),
    ):
        study.equal(claim, float(theory), mean_of(own), unit=0)
    study.pictures.append(
        lambda: [Section("The equilibrium", figure=solved._draw(figures.off_screen()))]
    )
