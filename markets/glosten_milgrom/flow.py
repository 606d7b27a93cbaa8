"""Reads a Runge-Kutta step between its ends. Both engines and the likelihood step this way."""

from markets.compute.jit import kernel

Stages = tuple[float, float, float, float]  # a rate at the four stages of one step


@kernel
def gain(stages: Stages, share: float) -> float:
    """Its integral over the first `share` of a step of length 1, to third order."""
    first, second, third, last = stages
    square, cube = share * share, 2 * share * share * share / 3
    ends = first * (share - 1.5 * square + cube) + last * (cube - square / 2)
    return ends + (second + third) * (square - cube)


@kernel
def share_reaching(stages: Stages, target: float) -> float:
    """Where `gain` reaches a target that lies within the step: Newton, kept in a bracket."""
    first, second, third, last = stages
    low, high, share = 0.0, 1.0, target / gain(stages, 1.0)
    for _ in range(60):
        excess = gain(stages, share) - target
        if abs(excess) <= 1e-14 * target:
            break
        low, high = (low, share) if excess > 0 else (share, high)
        slope = (2 * share - 1) * (first * (share - 1) + last * share)
        share -= excess / (slope + 2 * (second + third) * share * (1 - share))
        if not low < share < high:
            share = (low + high) / 2
    return share
