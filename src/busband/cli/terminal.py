"""Progress and warnings on standard error: bars on a terminal, and plain lines elsewhere."""

import logging
import sys
from typing import Any


class Terminal(logging.Handler):
    """Prints each warning once, and leaves out those that the command's summary will hold."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()
        self._bars: Any = None
        self._tasks: dict[str, Any] = {}

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if hasattr(record, "task"):
            self._advance(record.task, getattr(record, "share", 0.0))
        elif record.levelno >= logging.INFO and not hasattr(record, "in_summary"):
            if self._tasks and record.levelno == logging.INFO:
                self._bars.update(next(iter(self._tasks.values())), doing=text)
            elif text not in self._said:
                self._said.add(text)
                print(text, file=sys.stderr)

    def close(self) -> None:
        for task in list(self._tasks):
            self._advance(task, 1.0)
        super().close()

    def _advance(self, task: str, share: float) -> None:
        if not sys.stderr.isatty() or (share >= 1 and task not in self._tasks):
            return
        if not self._tasks:
            self._bars = _bars()
            self._bars.start()
        if task not in self._tasks:
            self._tasks[task] = self._bars.add_task(task, total=1.0, doing="")
        self._bars.update(self._tasks[task], completed=share)
        if share >= 1:
            self._bars.remove_task(self._tasks.pop(task))
        if not self._tasks:
            self._bars.stop()


def _bars() -> Any:
    from rich import progress
    from rich.console import Console
    from rich.table import Column

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(20),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn(
            "{task.fields[doing]}", markup=False, table_column=Column(no_wrap=True)
        ),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
