"""Progress bars, on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

ReportProgress = Callable[[float], None]  # takes the share of the work that is done


@contextmanager
def progress_bar(label: str, shown: bool) -> Iterator[ReportProgress]:
    """Show a progress bar, and yield the function that advances it."""
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns()[:-1], TimeElapsedColumn())
    console = Console(stderr=True)
    with Progress(*columns, console=console, disable=not shown, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=1)
        yield lambda share: bar.update(task, completed=share)
