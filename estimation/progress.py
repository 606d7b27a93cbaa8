"""How long work reports on itself without printing."""

from collections.abc import Callable

# Called with the name of the current stage and the share of that stage that is done.
Progress = Callable[[str, float], None]


def silent(stage: str, done: float) -> None:
    """Report nothing."""
