"""The time limit, Ctrl-C and progress."""

import logging
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from busband.data.progress import advance

log = logging.getLogger(__name__)

PROVING = "Proving"
PROGRESS_S = 5.0
BETTER = "Better plan: %.4f"


@dataclass
class Budget:
    """Shared by all the solver runs of one call."""

    seconds: float | None
    started: float = field(default_factory=time.monotonic)
    interrupted: bool = False
    _best: float = -math.inf
    _reported_s: float = 0.0

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self.started

    @property
    def left_s(self) -> float | None:
        return None if self.seconds is None else max(self.seconds - self.elapsed_s, 0.0)

    @property
    def spent(self) -> bool:
        return self.interrupted or self.left_s == 0

    def report(self, best: float, bound: float) -> None:
        """Log a solver's progress: now and then for the user, and each better plan to debug."""
        if math.isfinite(best) and best > self._best:
            self._best = best
            log.debug(BETTER, best)
        advance(PROVING, min(self.elapsed_s / (self.seconds or self.elapsed_s + 30), 0.99))
        found = f"best objective {best:.2f}" if math.isfinite(best) else "no plan yet"
        self.progress(f"{found}, bound {bound:.2f}")

    def progress(self, message: str) -> None:
        """Log `message`, unless another went out a moment ago."""
        if self.elapsed_s > self._reported_s + PROGRESS_S:
            self._reported_s = self.elapsed_s
            log.info("%.0f s: %s", self._reported_s, message)

    def load(self, kernel: Any, first_call: Callable[[], object]) -> None:
        """Load a Numba `kernel` by calling it. The time limit does not pay for compiling."""
        if kernel.signatures:
            return
        notice = threading.Timer(3, log.info, ["Compiling the search. Later runs reuse it."])
        notice.daemon, before = True, self.elapsed_s
        notice.start()
        first_call()
        notice.cancel()
        if kernel.stats.cache_misses:
            self.started += self.elapsed_s - before

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Within this, a first Ctrl-C spends the budget and a second one raises as usual."""

        def interrupt(*_: object) -> None:
            self.interrupted = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        in_main = threading.current_thread() is threading.main_thread()
        if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
