"""Progress on standard error: a bar in a terminal, and a line a stage anywhere else."""

import contextlib
from collections.abc import Iterator

from rich import progress as bars
from rich.console import Console

from estimation.estimate import Progress


@contextlib.contextmanager
def show_progress() -> Iterator[Progress]:
    console = Console(stderr=True)
    columns = (bars.TextColumn("{task.description}"), bars.BarColumn(), bars.TimeElapsedColumn())
    display = bars.Progress(*columns, console=console, transient=True, redirect_stdout=False)
    tasks: dict[str, bars.TaskID] = {}

    def report(stage: str, done: float) -> None:
        if stage not in tasks:
            tasks[stage] = display.add_task(stage, total=1.0)
            if not console.is_terminal:
                console.print(f"{stage}...", highlight=False)
        display.update(tasks[stage], completed=done)

    with display if console.is_terminal else contextlib.nullcontext():
        yield report
