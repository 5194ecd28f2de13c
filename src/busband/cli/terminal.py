"""Progress and warnings on standard error: bars on a terminal, and plain lines elsewhere."""

import logging
import sys
from typing import Any


class Terminal(logging.Handler):
    """Shows the package's log records, which `data/progress.py` describes, to the user.

    It prints each message once, and leaves out those that the command's summary will repeat.
    """

    def __init__(self) -> None:
        super().__init__()
        self._printed: set[str] = set()
        self._display: Any = None
        self._bar_of_task: dict[str, Any] = {}

    def emit(self, record: logging.LogRecord) -> None:
        """Move a task's bar, or show a message."""
        if hasattr(record, "task"):
            self._advance(record.task, getattr(record, "share", 0.0))
            return
        if record.levelno < logging.INFO or hasattr(record, "in_summary"):
            return
        message = record.getMessage()
        if self._bar_of_task and record.levelno == logging.INFO:
            # While bars are shown, news of the current step stands beside the first of them.
            first_bar = next(iter(self._bar_of_task.values()))
            self._display.update(first_bar, doing=message)
        elif message not in self._printed:
            self._printed.add(message)
            print(message, file=sys.stderr)

    def close(self) -> None:
        """Take down the bars of tasks that ended early, such as by an error."""
        for task in list(self._bar_of_task):
            self._remove_bar(task)
        super().close()

    def _advance(self, task: str, share_done: float) -> None:
        """Show how much of a task is done. Its bar appears as it starts and goes as it ends."""
        if not sys.stderr.isatty():
            return
        is_finished = share_done >= 1
        if task not in self._bar_of_task:
            if is_finished:
                return
            self._add_bar(task)
        self._display.update(self._bar_of_task[task], completed=share_done)
        if is_finished:
            self._remove_bar(task)

    def _add_bar(self, task: str) -> None:
        if not self._bar_of_task:
            self._display = _progress_display()
            self._display.start()
        self._bar_of_task[task] = self._display.add_task(task, total=1.0, doing="")

    def _remove_bar(self, task: str) -> None:
        self._display.remove_task(self._bar_of_task.pop(task))
        if not self._bar_of_task:
            self._display.stop()


def _progress_display() -> Any:
    """The part of the screen that holds the bars, and that is wiped when the last one goes."""
    from rich import progress
    from rich.console import Console
    from rich.table import Column

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=20),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn(
            "{task.fields[doing]}", markup=False, table_column=Column(no_wrap=True)
        ),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
