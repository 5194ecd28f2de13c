"""How long a search runs: by counted steps, which repeats exactly, or by the clock."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from busband.data.cores import usable_cores
from busband.data.settings import Settings
from busband.optimize.budget import Budget

T = TypeVar("T")
R = TypeVar("R")
RESERVE_S = 0.5  # of a time limit, for predicting the plan that is found


class ThreadedBudget(Budget):
    """The threads and the time of one solve."""

    def __init__(self, settings: Settings, whole: Budget | None = None) -> None:
        """It may be part of a `whole`, whose Ctrl-C it obeys and whose clock it reports."""
        limit = settings.time_limit
        super().__init__(None if limit is None else max(limit - RESERVE_S, limit / 2))
        self.threads, self.whole = settings.threads or usable_cores(), whole

    @property
    def spent(self) -> bool:
        return super().spent or bool(self.whole and self.whole.interrupted)

    def progress(self, message: str) -> None:
        Budget.progress(self.whole or self, message)

    def seconds_each(self, share: float, jobs: int) -> float | None:
        """How long each of `jobs` may take for all to use `share` of the time that is left."""
        return None if self.left_s is None else share * self.left_s / -(-jobs // self.threads)

    def map(self, label: str, work: Callable[[T], R], jobs: Sequence[T]) -> list[R]:
        """Work on `jobs` side by side. `work` must return soon once the budget is spent."""
        with ThreadPoolExecutor(self.threads) as pool:
            futures = [pool.submit(work, job) for job in jobs]
            while pending := wait(futures, timeout=0.25).not_done:
                self.progress(f"{label}: {len(jobs) - len(pending)} of {len(jobs)} chains done")
        return [future.result() for future in futures]
