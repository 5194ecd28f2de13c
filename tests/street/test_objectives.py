"""How figures add up, through `evaluate` and worked by hand."""

import pytest
from helpers import plain_corridor

import busband

# 420 m take 30 s. Outbound greens overlap by 20 s, inbound ones by 10 s.
SECOND = {"position_m": 420, "green_s": {"outbound": [[10, 40]], "inbound": [[20, 50]]}}


def ideal(corridor, plan=None, **scoring):
    return busband.evaluate(corridor, plan, model="ideal", **scoring).figures


@pytest.mark.parametrize(("alpha", "band_s"), [(0, 30), (0.25, 30), (0.4, 25), (0.5, 20)])
def test_the_two_way_band_is_cut_back_to_its_least_share(alpha, band_s):
    figures = ideal(plain_corridor({}, SECOND), alpha=alpha)
    assert (figures.bands_s.outbound, figures.bands_s.inbound) == pytest.approx((20, 10))
    assert figures.band_shares.outbound == pytest.approx(1 / 3)
    assert figures.band_s == pytest.approx(band_s)


def test_link_bands_count_by_the_flow_on_their_link():
    """Outbound, bands of 20 and 30 s carry 300 and 900 cars; inbound, 10 and 30 s 100 and 300."""
    first = {"flow_vph": {"inbound": 100}}
    third = {"position_m": 840, "red_s": 0, "flow_vph": {"outbound": 900}}
    bands = ideal(plain_corridor(first, SECOND, third), bands="link").bands_s
    assert (bands.outbound, bands.inbound) == pytest.approx((27.5, 25))


def test_buses_count_by_their_trips_and_the_ideal_objective_by_direction():
    entries = {"outbound": ["07:00:00", "07:10:10", "07:20:05"], "inbound": ["07:00:17"]}
    figures = ideal(plain_corridor({}, bus={"entries": entries}), rho=0.25, alpha=0)
    assert figures.mean_bus_delay_s == pytest.approx((20 + 10 + 15 + 3) / 4)
    assert figures.objective == pytest.approx(0.75 * 60 - 0.25 * (15 + 3))


def test_a_band_at_another_cycle_counts_as_its_share():
    corridor = plain_corridor({})
    figures = ideal(corridor, busband.Plan.today(corridor, 90), rho=0)
    assert (figures.band_s, figures.objective) == pytest.approx((90, 60))


def test_the_95th_percentile_of_trips():
    """21 buses wait 0, 1, ..., 20 s on a drive of 24 s."""
    entries = [f"07:{minute:02d}:{minute:02d}" for minute in range(21)]
    figures = ideal(plain_corridor({}, bus={"entries": entries}))
    assert figures.bus_travel_s.outbound == pytest.approx(24 + 10)
    assert figures.bus_travel_p95_s.outbound == pytest.approx(24 + 19)


@pytest.mark.parametrize(
    ("scoring", "rho"),
    [({"rho": 0.8}, 0.8), ({"per_person": True}, 12 * 50 / (12 * 50 + 600 * 1.5))],
)
def test_the_traffic_objective_weighs_buses_against_cars(scoring, rho):
    bus = {"headway_s": 600, "occupancy": 50}
    corridor = plain_corridor({}, car={"occupancy": 1.5}, bus=bus)
    figures = busband.evaluate(corridor, **scoring).figures
    assert figures.objective == pytest.approx(
        rho * (20 + 0.5 + 10 / 2.4 + 0.1) + (1 - rho) * figures.mean_car_delay_s
    )


@pytest.mark.parametrize(("speed_mps", "bands_s"), [(14, (25, 5)), (10.5, (30, 10))])
def test_a_band_moves_with_traffic_at_the_progression_speed(speed_mps, bands_s):
    """The greens are 20 s apart, and 210 m take 15 s or 20 s."""
    corridor = plain_corridor({}, {"position_m": 210, "offset_s": 20})
    bands = ideal(
        corridor, busband.Plan.today(corridor).replace(car_speeds_mps=[speed_mps])
    ).bands_s
    assert (bands.outbound, bands.inbound) == pytest.approx(bands_s)
