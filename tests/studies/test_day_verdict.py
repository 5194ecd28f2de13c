"""A day's verdict weighs all its periods."""

from dataclasses import replace

import pytest
from helpers import plain_corridor

from busband import Plan
from busband.data.day import Hours, day_of
from busband.data.settings import Settings
from busband.optimize.paired import PairedCosts
from busband.reports.day import day_verdict
from busband.studies import comparison
from busband.studies.day import DayComparison

SAVES_10_S = PairedCosts((50, 60), (40, 50))
LOSES_4_S = PairedCosts((50, 60), (54, 64))


@pytest.mark.parametrize(
    ("costs", "hours", "status"),
    [
        ((SAVES_10_S, LOSES_4_S), (3, 7), "better"),
        ((SAVES_10_S, LOSES_4_S), (2, 7), "today"),
        ((LOSES_4_S, SAVES_10_S), (7, 3), "better"),
        ((SAVES_10_S, None), (3, 7), "unconfirmed"),
    ],
)
def test_a_day_is_better_only_if_its_hours_gain_together(costs, hours, status):
    corridor = plain_corridor({})
    predicted = comparison.predicted(corridor, Plan.today(corridor), Settings())
    day = day_of(["am", "pm"], [corridor] * 2, Hours(hours=hours))
    periods = [replace(predicted, costs=period_costs) for period_costs in costs]
    assert day_verdict(DayComparison(day, periods)).status == status
