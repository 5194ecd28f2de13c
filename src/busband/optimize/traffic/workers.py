"""The threads that run a search's chains, and the progress bar that follows them."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from busband.data.cores import usable_cores
from busband.data.progress import advance
from busband.optimize.stopping import StoppingRule

Job = TypeVar("Job")
Result = TypeVar("Result")
TASK = "Searching"
REDRAW_S = 0.25


class Workers:
    """The threads of one search. Results come back in the order of their jobs."""

    def __init__(self, threads: int | None, rule: StoppingRule) -> None:
        """`rule` is that of the whole search, which the progress bar measures."""
        self.threads = threads or usable_cores()
        self._rule = rule
        self._expected_weight = 1.0
        self._finished_weight = 0.0

    def expect(self, weight: float) -> None:
        """Start the progress bar. The weights of all calls of `map` will add up to `weight`."""
        self._expected_weight = weight
        self._finished_weight = 0.0
        advance(TASK, 0)

    def finish(self) -> None:
        advance(TASK, 1)

    def map(
        self, label: str, task: Callable[[Job], Result], jobs: Sequence[Job], weight: float
    ) -> list[Result]:
        """Do `jobs` side by side. `task` must return soon once the search's rule is spent."""
        with ThreadPoolExecutor(self.threads) as pool:
            futures = [pool.submit(task, job) for job in jobs]
            while pending := wait(futures, timeout=REDRAW_S).not_done:
                finished = len(jobs) - len(pending)
                self._show(weight * finished / len(jobs))
                self._rule.say_now_and_then(f"{label}: {finished} of {len(jobs)} tries done")
        self._finished_weight += weight
        return [future.result() for future in futures]

    def _show(self, weight_under_way: float) -> None:
        if self._rule.limit:
            share = self._rule.used / self._rule.limit
        else:
            share = (self._finished_weight + weight_under_way) / self._expected_weight
        advance(TASK, min(share, 0.99))
