"""How many buses an hour a timetable stands for, by which `per_person` weighs them."""

import pytest
from helpers import plain_corridor

import busband
from busband.street import Street
from busband.street.travellers import Travellers

BUNCHED = ["07:00", "07:02", "07:30", "07:32"]


def line(name, **keys):
    return {"name": name} | keys


@pytest.mark.parametrize(
    ("timetable", "buses_ph"),
    [
        ({"entries": BUNCHED}, 4),
        ({"entries": [*BUNCHED, "08:00", "08:02", "08:30", "08:32"]}, 4),
        ({"entries": ["07:00", "07:01"]}, 2),
        ({"entries": ["07:00", "07:02", "07:50"]}, 3),
        ({"entries": ["07:00", "07:00"]}, 2),
        ({"entries": ["07:00"]}, 1),
        ({"entries": ["07:12", "07:24", "07:36", "07:48", "08:00"]}, 5),
        (
            {
                "entries": [
                    f"{7 + minutes // 60:02}:{minutes % 60:02}" for minutes in range(0, 61, 10)
                ]
            },
            6,
        ),
        ({"entries": ["07:00", "07:10", "07:20"]}, 6),
        ({"headway_s": 1500}, 2.4),
        ({"headway_s": 300, "service": ["07:00", "07:10"]}, 12),
        ({"lines": [line("A", entries=BUNCHED[::2]), line("B", entries=BUNCHED[1::2])]}, 4),
        (
            {
                "lines": [
                    line("A", headway_s=1800),
                    line("B", headway_s=1800, service=["07:02", "08:02"]),
                ]
            },
            4,
        ),
        (
            {
                "lines": [
                    line("A", headway_s=600),
                    line("B", headway_s=900, service=["08:00", "09:00"]),
                ]
            },
            6,
        ),
    ],
    ids=str,
)
def test_buses_an_hour(timetable, buses_ph):
    travellers = Travellers.of(Street.of(plain_corridor({}, bus=timetable)))
    assert travellers.buses_ph.inbound == pytest.approx(buses_ph)


def test_bunched_buses_weigh_as_many_people_as_they_carry():
    """Four buses each way carry 480 people an hour, and 1,200 cars carry 1,560."""
    car = {"flow_vph": 600, "lanes": 2, "occupancy": 1.3}
    corridor = plain_corridor({}, car=car, bus={"entries": BUNCHED, "occupancy": 60})
    figures = busband.evaluate(corridor, per_person=True).figures
    rho = 480 / (480 + 1560)
    assert figures.objective == pytest.approx(
        rho * figures.mean_bus_delay_s + (1 - rho) * figures.mean_car_delay_s
    )
