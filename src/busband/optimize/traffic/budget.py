"""How long a search runs: by counted steps, which repeats exactly, or by the clock."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from busband.data.cores import usable_cores
from busband.data.progress import advance
from busband.data.settings import Settings
from busband.optimize.budget import Budget

T = TypeVar("T")
R = TypeVar("R")
TASK = "Searching"
RESERVE_S = 0.5  # of a time limit, for predicting the plan that is found


class ThreadedBudget(Budget):
    """The threads and the time of one solve."""

    def __init__(self, settings: Settings, whole: Budget | None = None) -> None:
        """It may be part of a `whole`, whose Ctrl-C it obeys and whose clock it reports."""
        limit = settings.time_limit
        super().__init__(None if limit is None else max(limit - RESERVE_S, limit / 2))
        self.threads, self.whole = settings.threads or usable_cores(), whole
        self._work, self._done = 1.0, 0.0

    @property
    def spent(self) -> bool:
        return super().spent or bool(self.whole and self.whole.interrupted)

    def progress(self, message: str) -> None:
        Budget.progress(self.whole or self, message)

    def seconds_each(self, share: float, jobs: int) -> float | None:
        """How long each of `jobs` may take for all to use `share` of the time that is left."""
        return None if self.left_s is None else share * self.left_s / -(-jobs // self.threads)

    def expect(self, work: float) -> None:
        """How much `work` the calls of `map` will add up to."""
        self._work, self._done = work, 0.0
        advance(TASK, 0)

    def finish(self) -> None:
        advance(TASK, 1)

    def map(self, label: str, task: Callable[[T], R], jobs: Sequence[T], work: float) -> list[R]:
        """Do `jobs` side by side. `task` must return soon once the budget is spent."""
        with ThreadPoolExecutor(self.threads) as pool:
            futures = [pool.submit(task, job) for job in jobs]
            while pending := wait(futures, timeout=0.25).not_done:
                done = len(jobs) - len(pending)
                share = (self._done + work * done / len(jobs)) / self._work
                advance(TASK, min(self.elapsed_s / self.seconds if self.seconds else share, 0.99))
                self.progress(f"{label}: {done} of {len(jobs)} tries done")
        self._done += work
        return [future.result() for future in futures]
