"""Which cycles are allowed, and how they are compared."""

import pytest
from helpers import QUICK, plain_corridor

import busband
from busband import InputError
from busband.data.settings import Settings
from busband.optimize.candidates import cycles_near
from busband.optimize.parameters import ConfirmParameters
from busband.optimize.traffic.cycles import close_in
from busband.optimize.traffic.search import Search


@pytest.mark.parametrize("model", ["ideal", "traffic"])
@pytest.mark.parametrize(
    ("signal", "least_s"),
    [
        ({"red_s": 42, "pedestrian_s": 0}, 39),  # (7 + 4 + 2) s in the artery's third
        ({"red_s": 32, "pedestrian_s": 14}, 40),  # (14 + 4 + 2) s in the cross street's half
        ({"pedestrian_s": 0, "min_cycle_s": 45}, 45),
    ],
)
def test_a_cycle_must_leave_every_minimum_green_and_its_clearance(model, signal, least_s):
    corridor = plain_corridor(signal, car={"flow_vph": 50}, amber_s=4, all_red_s=2)
    with pytest.raises(InputError, match=f"too short; S1 needs {least_s}.0 s"):
        busband.solve(corridor, model=model, cycle=least_s - 1)
    assert busband.solve(corridor, model=model, cycle=least_s).cycle_s == least_s


def test_a_longer_cycle_costs_the_cross_streets_their_longer_wait():
    """Light traffic waits red^2 / (2 * cycle), where 4 s of each green are lost."""

    def cost(cycle_s, cross_vph):
        corridor = plain_corridor({}, {}, bus={}, cross={"flow_vph": cross_vph, "lanes": 4})
        settings = Settings(rho=0.25, cycle=cycle_s)
        search = Search(corridor, settings, cycle_s)
        return search.cost(search.start)

    harm = [cost(cycle_s, 150) - cost(cycle_s, 0) for cycle_s in (60, 180)]
    rise = 94**2 / 360 - 34**2 / 120
    assert harm[1] - harm[0] == pytest.approx(0.75 * rise * (4 * 150) / (2 * 300), rel=0.15)


def test_busy_cross_streets_keep_the_cycle_short():
    """Signals 50 s apart have a perfect wave both ways at a cycle of 100 s."""

    def cycle_s(cross_vph):
        signals = [{"position_m": 700 * k} for k in range(4)]
        corridor = plain_corridor(*signals, cycle_s=70, cross={"flow_vph": cross_vph, "lanes": 6})
        return busband.solve(corridor, cycle="70:100", effort=QUICK).cycle_s

    assert cycle_s(0) >= 88
    assert cycle_s(1500) <= 75


def test_a_cycle_may_keep_an_overload_but_not_worsen_it():
    corridor = plain_corridor({}, car={"flow_vph": 1000}, pedestrian_s=0)
    assert busband.solve(corridor, cycle=70).cycle_s == 70
    with pytest.raises(InputError, match="overloads"):
        busband.solve(corridor, cycle=50)


@pytest.mark.parametrize("best", [0, 13, 37, 58, 60])
def test_the_sweep_closes_in_on_the_bottom_of_a_valley(best):
    assert close_in(61, 7, [], lambda index: abs(index - best))[0] == best


@pytest.mark.parametrize(("entry", "cycle_s"), [("07:00:44", 60), ("07:00:18", 61)])
def test_the_better_of_the_last_two_cycles_wins(entry, cycle_s):
    """At seven o'clock a cycle of 60 s begins, and one of 61 s is 7 s old. Red ends near 30 s."""
    corridor = plain_corridor({}, bus={"entries": [entry]})
    assert busband.solve(corridor, rho=1, cycle="60:61").cycle_s == cycle_s


def test_cycles_near_the_leaders_keep_to_those_allowed():
    """A tenth and a quarter above 60 s, then 60 s and a tenth below."""
    first, second, *_ = ConfirmParameters().cycle_factors
    assert [cycles_near(60, turn, range(40, 121)) for turn in (first, second)] == [
        [66, 75],
        [60, 54],
    ]
    assert cycles_near(60, first, [58, 60, 62]) == [62]
