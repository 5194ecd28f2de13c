"""How long a search runs: by counted steps, which repeats exactly, or by the clock."""

import logging
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from busband.cores import usable_cores
from busband.settings import Settings

log = logging.getLogger(__name__)
T = TypeVar("T")
R = TypeVar("R")
REPORT_EVERY_S = 5.0
RESERVE_S = 0.5  # for choosing among the results and predicting the winner


class Effort:
    """The threads and the time of one solve. Ctrl-C or the time limit sets `stopped`."""

    def __init__(self, settings: Settings) -> None:
        self.threads = settings.threads or usable_cores()
        self.interrupted = False
        self._started = self._reported = time.perf_counter()
        limit = settings.time_limit
        self._deadline = (
            None if limit is None else self._started + max(limit - RESERVE_S, limit / 2)
        )

    @property
    def stopped(self) -> bool:
        return self.interrupted or self.seconds_left == 0

    @property
    def seconds_left(self) -> float | None:
        return None if self._deadline is None else max(self._deadline - time.perf_counter(), 0.0)

    def seconds_each(self, share: float, jobs: int) -> float | None:
        """How long each of `jobs` may take for all to use `share` of the time that is left."""
        left = self.seconds_left
        return None if left is None else share * left / -(-jobs // self.threads)

    def map(self, stage: str, work: Callable[[T], R], jobs: Sequence[T]) -> list[R]:
        """Work on `jobs` side by side. `work` must return soon once the effort has stopped."""
        with ThreadPoolExecutor(self.threads) as pool:
            futures = [pool.submit(work, job) for job in jobs]
            while pending := sum(not future.done() for future in futures):
                try:
                    wait(futures, timeout=0.25)
                    self._report(f"{stage}: {len(jobs) - pending} of {len(jobs)} done")
                except KeyboardInterrupt:
                    self.interrupted = True
        return [future.result() for future in futures]

    def _report(self, message: str) -> None:
        now = time.perf_counter()
        if now - self._reported > REPORT_EVERY_S:
            self._reported = now
            log.info("%.0f s, %s", now - self._started, message)
