"""The vehicle types and the run settings of the two fleets.

The *traffic* fleet stands in for the street. The *ideal* fleet brakes and starts at once, so that
it checks the published model's mathematics.
"""

from dataclasses import dataclass
from xml.etree.ElementTree import Element

from busband.data.bus import Bus
from busband.data.corridor import Car
from busband.sumo.generated.lights import Style
from busband.sumo.markup import element

# Measured in SUMO: a queue discharges every `factor * (DISCHARGE_TAUS * tau + space / speed)`
# seconds, where the factor is a polynomial in `sigma` with these coefficients.
DISCHARGE_TAUS = 1.32
DAWDLING_FACTOR = (0.88, 0.115, 0.25)
# Measured in SUMO: on this network, this `jmTimegapMinor` gives this critical gap.
YIELD_MARGIN_S, ITS_CRITICAL_GAP_S = 0.1, 4.5

INSTANT = {"accel": 5000, "decel": 5000, "emergencyDecel": 5000, "sigma": 0, "speedDev": 0}
BUS_EMERGENCY_DECEL_MPS2 = 7.0  # SUMO's default for a bus.
BUS_TOP_SPEED_MPS = 60  # This is above any limit, so that a bus keeps to the speed of its lane.


@dataclass(frozen=True)
class Fleet:
    """How one of the two fleets is run."""

    is_ideal: bool
    style: Style
    step_s: float
    arguments: tuple[str, ...]

    def bus_type(self, bus: Bus) -> Element:
        motion: dict[str, object]
        if self.is_ideal:
            motion = {**INSTANT, "tau": self.step_s, "jmStoplineGap": 0}
        else:
            motion = {
                "accel": bus.accel_mps2,
                "decel": bus.decel_mps2,
                "emergencyDecel": max(BUS_EMERGENCY_DECEL_MPS2, bus.decel_mps2),
                "sigma": 0,
                "speedDev": 0,
            }
        size = {"length": bus.length_m, "maxSpeed": BUS_TOP_SPEED_MPS}
        return element("vType", (), id="bus", vClass="bus", **size, **motion)


TRAFFIC = Fleet(is_ideal=False, style="amber", step_s=0.5, arguments=("--step-method.ballistic",))


def ideal_fleet(halts: int) -> Fleet:
    """Each halt costs about half a step, so a trip with more halts needs a finer step."""
    if halts <= 12:
        step_s = 0.05
    elif halts <= 30:
        step_s = 0.02
    else:
        step_s = 0.01
    return Fleet(is_ideal=True, style="no_amber", step_s=step_s, arguments=())


def car_type(name: str, car: Car, saturation_vphpl: float, speed_mps: float) -> Element:
    """SUMO's default car, with the time gap that gives the saturation flow at `speed_mps`."""
    factor = sum(part * car.dawdling**power for power, part in enumerate(DAWDLING_FACTOR))
    tau_s = (3600 / saturation_vphpl / factor - car.space_m / speed_mps) / DISCHARGE_TAUS
    return element(
        "vType",
        id=name,
        vClass="passenger",
        length=car.space_m * 2 / 3,  # The default car's 5 m and 2.5 m are in this proportion.
        minGap=car.space_m / 3,
        tau=max(tau_s, TRAFFIC.step_s),  # Cars collide if it is shorter than a step.
        jmTimegapMinor=max(YIELD_MARGIN_S + car.critical_gap_s - ITS_CRITICAL_GAP_S, 0.0),
        sigma=car.dawdling,
        speedDev=car.speed_spread,
    )


def probe_type(step_s: float) -> Element:
    """A point-like car that holds the speed limit, halts at once and never changes lane."""
    size = {"length": 0.01, "minGap": 0, "tau": step_s, "jmStoplineGap": 0}
    keeps_lane = {"lcStrategic": -1, "lcCooperative": 0, "lcSpeedGain": 0, "lcKeepRight": 0}
    return element("vType", (), id="probe", vClass="passenger", **size, **INSTANT, **keeps_lane)
