"""Showing how a proof is coming on."""

import logging
import math

from busband.data.progress import advance
from busband.optimize.stopping import StoppingRule

log = logging.getLogger(__name__)

PROVING = "Proving"
BETTER = "Better plan: %.4f"
HALF_WAY_S = 30.0  # Nobody knows how long a proof takes, so its bar is half full after this long.


class ProofProgress:
    """Tells the user the best objective and the bound now and then, and logs each better plan."""

    def __init__(self, rule: StoppingRule) -> None:
        self._rule = rule
        self._best = -math.inf

    def report(self, best: float, bound: float) -> None:
        rule = self._rule
        if math.isfinite(best) and best > self._best:
            self._best = best
            log.debug(BETTER, best)
        if rule.limit:
            share = rule.used / rule.limit
        else:
            share = rule.elapsed_s / (rule.elapsed_s + HALF_WAY_S)
        advance(PROVING, min(share, 0.99))
        found = f"best objective {best:.2f}" if math.isfinite(best) else "no plan yet"
        rule.say_now_and_then(f"{found}, bound {bound:.2f}")
