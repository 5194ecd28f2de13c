"""A run of the engine with every crossing and change of light, and the queues that these imply."""

from dataclasses import dataclass

import numpy as np

from busband.models.traffic.arrays import CROSSING, LIGHT, Floats, Network, Sample, Table
from busband.models.traffic.engine import run
from busband.models.traffic.network import choices_of
from busband.street import Street

STOPPED_S = 8.0  # a car that loses more than this on a link has stood in its queue
DISCHARGE_BREAK_S = 4.5  # between two departures, ends a queue's discharge
LIGHTS_A_MOVEMENT = 4000


@dataclass(frozen=True)
class Trace:
    """Build one with `traced`. The crossings of each lane are together, in the order of time."""

    street: Street
    network: Network
    sample: Sample
    crossings: Table
    lights: Table
    places: Floats  # by crossing: where in its queue the car stood, from 1; 0 if it did not

    def greens(self, row: int, start_s: float, end_s: float) -> Floats:
        """The starts and ends of a movement's greens around that time, amber included."""
        movement = self.network.movements[row]
        if movement["controller"] < 0:
            return np.array([[-np.inf, np.inf]])
        if len(own := self.lights[self.lights["movement"] == row]):
            ends = np.append(own["time"], np.inf)[: len(own) + len(own) % 2].reshape(-1, 2)
            return ends + np.array([0.0, movement["amber_s"]])
        controller = self.network.controllers[movement["controller"]]
        services = self.network.services[movement["services_from"] : movement["services_to"]]
        if controller["control"]:
            return np.zeros((0, 2))
        cycle, first = controller["cycle_s"], services["start_s"].min()
        laps = cycle * np.arange((start_s - first) // cycle - 3, (end_s - first) // cycle + 2)
        windows = np.column_stack([services["start_s"], services["end_s"]])
        found = (laps[:, None, None] + windows).reshape(-1, 2)
        found = found[np.argsort(found[:, 0], kind="stable")]
        found[:, 1] = np.maximum.accumulate(found[:, 1])
        return found


def traced(street: Street, network: Network, sample: Sample) -> Trace:
    size = sample.cars * (sample.last - sample.first + 2) + 1
    sample = sample._replace(
        crossings=np.zeros(size, CROSSING),
        lights=np.zeros(LIGHTS_A_MOVEMENT * len(network.movements), LIGHT),
    )
    run(network, sample, choices_of(street))
    crossings, lights = (rows[1 : 1 + rows[0]["who"]] for rows in (sample.crossings, sample.lights))
    crossings = crossings[np.argsort(crossings["lane"], kind="stable")]
    lanes = np.split(crossings, np.flatnonzero(np.diff(crossings["lane"])) + 1)
    return Trace(street, network, sample, crossings, lights, np.concatenate([*map(_places, lanes)]))


def _places(lane: Table) -> Floats:
    """A queue grows at its back while its front leaves, until the starting wave gets there."""
    left, arrived, number = lane["left"], lane["arrived"], np.arange(len(lane))
    stood = left - arrived > STOPPED_S
    starts = (np.diff(left, prepend=-np.inf) > DISCHARGE_BREAK_S) | ~np.append(False, stood)[:-1]
    leader = np.maximum.accumulate(np.where(starts, number, 0))
    first = np.minimum(leader, np.searchsorted(left, arrived))
    return np.where(stood, number - first + 1.0, 0.0)
