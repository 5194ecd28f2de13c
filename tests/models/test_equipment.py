"""The order in which signals are worth equipping for priority."""

import pytest
from helpers import plain_corridor

from busband import Plan
from busband.data.settings import Scoring
from busband.models.traffic.equipment import equipment_order
from busband.optimize.levers import with_priority
from busband.street import Street


@pytest.mark.parametrize("count", [13, 4, 30])
def test_the_signal_that_holds_the_bus_comes_first_on_any_corridor(count):
    """The one bus meets green everywhere but at the third signal.

    Signals are 60 s of driving apart. It reaches the third 10 s into a red of 40 s, and an early
    green saves it the 7 s that the rule allows. It then meets the later greens either way.
    """
    green = {"red_s": 30, "offset_s": 0}
    signals = [green | {"position_m": 600 * index} for index in range(count)]
    signals[2] |= {"red_s": 40, "offset_s": 25}
    for later in signals[3:]:
        later["offset_s"] = 20
    bus = {"entries": {"outbound": ["07:00:25"], "inbound": []}}
    keys = {"car": {"flow_vph": 0}, "cross": {"flow_vph": 0}, "priority": {"early_green_s": 7}}
    corridor = plain_corridor(*signals, bus=bus, **keys)
    street = Street.of(corridor, with_priority(corridor, Plan.today(corridor)))
    first, *others = equipment_order(street, Scoring())
    assert (first.signal, first.bus_s) == (2, pytest.approx(7))
    assert sorted(other.signal for other in others) == [0, 1, *range(3, count)]
    assert [other.bus_s for other in others] == pytest.approx([0] * (count - 1), abs=1e-6)
