"""When a solve stops: after a counted amount of work, at a time limit, or at Ctrl-C.

Counted work does not depend on the machine, on its load or on the number of threads, so a seed
always gives the same plan. Only a time limit that the user sets brings in the clock.

Both rules have a `limit` and know how much of it is `used`. One unit of work takes about a second
on two cores, so the code that shares out a limit is the same under both.
"""

import logging
import signal
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Self

log = logging.getLogger(__name__)

INTERRUPTED = "The search was interrupted; this is the best plan so far."
PROGRESS_EVERY_S = 5.0
COMPILING_NOTICE_AFTER_S = 3.0  # Loading cached code takes less, and needs no explanation.


class StoppingRule(ABC):
    """A limit on one solve, or on a part of it. Whatever a part uses, the whole has used too."""

    def __init__(self, limit: float | None = None, whole: Self | None = None) -> None:
        self.limit = limit
        self._whole = whole
        self._started = time.monotonic()
        self._interrupted = False
        self._last_progress_s = 0.0

    @property
    @abstractmethod
    def used(self) -> float:
        """How much has been used since the rule was made, in the unit of its `limit`."""

    @abstractmethod
    def charge(self, work: float) -> None:
        """Count work that has been done. Threads must leave this to the one that started them."""

    @property
    @abstractmethod
    def seconds_left(self) -> float | None:
        """What is left on the clock, for a program that has to be told. None if no clock runs."""

    @property
    def left(self) -> float | None:
        """None without a limit."""
        return None if self.limit is None else max(self.limit - self.used, 0.0)

    @property
    def is_spent(self) -> bool:
        return self.interrupted or self.left == 0

    def part(self, limit: float | None) -> Self:
        """A rule of the same kind for a part of the solve, which starts now."""
        return type(self)(limit, self)

    def share(self, fraction: float) -> Self:
        """A part that may use this fraction of what is left. Without a limit, it has none."""
        left = self.left
        return self.part(None if left is None else fraction * left)

    @property
    def interrupted(self) -> bool:
        return self._outermost._interrupted

    def interrupt(self) -> None:
        """Spend the rule of the whole solve, as Ctrl-C does."""
        self._outermost._interrupted = True

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Within this, a first Ctrl-C spends the rule and a second one raises as usual."""

        def on_ctrl_c(*_: object) -> None:
            self.interrupt()
            signal.signal(signal.SIGINT, signal.default_int_handler)

        in_main_thread = threading.current_thread() is threading.main_thread()
        has_usual_handler = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if not (in_main_thread and has_usual_handler):
            yield
            return
        signal.signal(signal.SIGINT, on_ctrl_c)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._started

    def say(self, message: str) -> None:
        """Log a line of progress, with the time since the whole solve began."""
        outermost = self._outermost
        outermost._last_progress_s = outermost.elapsed_s
        log.info("%.0f s: %s", outermost.elapsed_s, message)

    def say_now_and_then(self, message: str) -> None:
        """The same, unless another line went out a moment ago."""
        outermost = self._outermost
        if outermost.elapsed_s > outermost._last_progress_s + PROGRESS_EVERY_S:
            self.say(message)

    def load_compiled(self, kernel: Any, first_call: Callable[[], object]) -> None:
        """Load a Numba `kernel` by calling it. A time limit does not pay for compiling it."""
        if kernel.signatures:
            return
        notice = threading.Timer(
            COMPILING_NOTICE_AFTER_S, log.info, ["Compiling the search. Later runs reuse it."]
        )
        notice.daemon = True
        began = time.monotonic()
        notice.start()
        first_call()
        notice.cancel()
        if kernel.stats.cache_misses:
            self._turn_back_clock(time.monotonic() - began)

    def _turn_back_clock(self, seconds: float) -> None:
        self._started += seconds
        if self._whole:
            self._whole._turn_back_clock(seconds)

    @property
    def _outermost(self) -> "StoppingRule":
        return self._whole._outermost if self._whole else self


class WorkLimit(StoppingRule):
    """Stops after so many units of work. Without a limit, every search runs its full schedule."""

    def __init__(self, limit: float | None = None, whole: Self | None = None) -> None:
        super().__init__(limit, whole)
        self._work = 0.0

    @property
    def used(self) -> float:
        return self._work

    def charge(self, work: float) -> None:
        self._work += work
        if self._whole:
            self._whole.charge(work)

    @property
    def seconds_left(self) -> None:
        return None


class TimeLimit(StoppingRule):
    """Stops after so many seconds."""

    @property
    def used(self) -> float:
        return self.elapsed_s

    def charge(self, work: float) -> None:
        """The clock has counted it already."""

    @property
    def seconds_left(self) -> float | None:
        return self.left


def stopping_rule(time_limit_s: float | None, reserve_s: float = 0.0) -> StoppingRule:
    """The user's time limit, less a reserve for what follows the search; or else counted work."""
    if time_limit_s is None:
        return WorkLimit()
    return TimeLimit(max(time_limit_s - reserve_s, time_limit_s / 2))
