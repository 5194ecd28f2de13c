"""The vehicles and run settings of the two fleets."""

from dataclasses import dataclass
from xml.etree.ElementTree import Element

from busband.data.bus import Bus
from busband.data.corridor import Car
from busband.sumo.generated.lights import Style
from busband.sumo.markup import element

DISCHARGE_TAUS = 1.32  # measured: a queue discharges every this many tau + space / speed
DAWDLING_HEADWAY = (0.88, 0.115, 0.25)  # measured: a factor on that, in powers of `sigma`
YIELD_MARGIN_S, USUAL_GAP_S = 0.1, 4.5  # measured: the critical gap that this margin gives
INSTANT = {"accel": 5000, "decel": 5000, "emergencyDecel": 5000, "sigma": 0, "speedDev": 0}


@dataclass(frozen=True)
class Fleet:
    is_ideal: bool
    style: Style
    step_s: float
    arguments: tuple[str, ...]

    def bus_type(self, bus: Bus) -> Element:
        motion: dict[str, object] = {
            "accel": bus.accel_mps2,
            "decel": bus.decel_mps2,
            "emergencyDecel": max(7.0, bus.decel_mps2),
            "sigma": 0,
            "speedDev": 0,
        }
        if self.is_ideal:
            motion = {**INSTANT, "tau": self.step_s, "jmStoplineGap": 0}
        return element(
            "vType", (), id="bus", vClass="bus", length=bus.length_m, maxSpeed=60, **motion
        )


TRAFFIC = Fleet(is_ideal=False, style="amber", step_s=0.5, arguments=("--step-method.ballistic",))


def ideal_fleet(halts: int) -> Fleet:
    """Each halt costs about half a step, so a trip with more halts needs a finer step."""
    step_s = 0.05 if halts <= 12 else 0.02 if halts <= 30 else 0.01
    return Fleet(is_ideal=True, style="no_amber", step_s=step_s, arguments=())


def car_type(name: str, car: Car, saturation_vphpl: float, speed_mps: float) -> Element:
    """SUMO's default car, with the time gap that gives the saturation flow at `speed_mps`."""
    slower = sum(part * car.dawdling**power for power, part in enumerate(DAWDLING_HEADWAY))
    tau = (3600 / saturation_vphpl / slower - car.space_m / speed_mps) / DISCHARGE_TAUS
    margin = max(YIELD_MARGIN_S + car.critical_gap_s - USUAL_GAP_S, 0.0)
    gaps = {"tau": max(tau, TRAFFIC.step_s), "jmTimegapMinor": margin}
    size = {"length": car.space_m * 2 / 3, "minGap": car.space_m / 3}
    habits = {"sigma": car.dawdling, "speedDev": car.speed_spread}
    return element("vType", (), id=name, vClass="passenger", **size, **gaps, **habits)


def probe_type(step_s: float) -> Element:
    """A point-like car that holds the speed limit, halts at once and never changes lane."""
    still = {"lcStrategic": -1, "lcCooperative": 0, "lcSpeedGain": 0, "lcKeepRight": 0}
    size = {"length": 0.01, "minGap": 0, "tau": step_s, "jmStoplineGap": 0}
    return element("vType", (), id="probe", vClass="passenger", **size, **INSTANT, **still)
