"""A run of the engine with every crossing and change of light, and the queues that these imply."""

from dataclasses import dataclass

import numpy as np

from busband.models.traffic.engine import run
from busband.models.traffic.network import choices_of
from busband.models.traffic.tables import Network, Sample
from busband.models.traffic.tables.lights import FIXED
from busband.models.traffic.tables.records import Floats, RecordTable, blank_table
from busband.models.traffic.tables.roads import MovementRow
from busband.models.traffic.tables.vehicles import CrossingRow, LightChangeRow
from busband.street import Street

# The engine keeps no positions, so queues are inferred. Both limits are judgements.
STOPPED_S = 8.0  # A car that loses more than this on a link has stood; a mere halt costs about 5 s.
DISCHARGE_BREAK_S = 4.5  # A pause of over two headways between departures ends a discharge.

# Room for the changes of an actuated light, which is a day and more at two changes a minute.
CHANGES_A_MOVEMENT = 4000


@dataclass(frozen=True)
class Trace:
    """What a traced run wrote down. Build one with `traced`."""

    street: Street
    network: Network
    sample: Sample
    crossings: RecordTable[CrossingRow]
    """Those of each lane are together, in the order of time."""
    light_changes: RecordTable[LightChangeRow]
    queue_places: Floats
    """For each crossing, where the car stood in its queue, from 1; 0 if it did not stand."""

    def greens(self, movement_index: int, start_s: float, end_s: float) -> Floats:
        """A movement's greens around a time, as rows of a start and an end with amber."""
        movement = self.network.movements[movement_index]
        if movement.controller < 0:
            return np.array([[-np.inf, np.inf]])
        if self.network.controllers[movement.controller].control == FIXED:
            return self._fixed_greens(movement, start_s, end_s)
        times_s = self.light_changes["time_s"][self.light_changes["movement"] == movement_index]
        if len(times_s) % 2:  # The last green never ended.
            times_s = np.append(times_s, np.inf)
        return times_s.reshape(-1, 2) + np.array([0.0, movement.amber_s])

    def _fixed_greens(self, movement: MovementRow, start_s: float, end_s: float) -> Floats:
        cycle_s = self.network.controllers[movement.controller].cycle_s
        greens = self.network.greens[movement.greens_from : movement.greens_to]
        first_s = greens["start_s"].min()
        # A few more cycles on either side make sure that the time is covered.
        cycles = np.arange((start_s - first_s) // cycle_s - 3, (end_s - first_s) // cycle_s + 2)
        one_cycle = np.column_stack([greens["start_s"], greens["end_s"]])
        windows = ((cycle_s * cycles)[:, None, None] + one_cycle).reshape(-1, 2)
        windows = windows[np.argsort(windows[:, 0], kind="stable")]
        windows[:, 1] = np.maximum.accumulate(windows[:, 1])  # One green may lie within another.
        return windows


def traced(street: Street, network: Network, sample: Sample) -> Trace:
    """Run the street's plan on a sample, and keep what happened."""
    most_crossings = sample.car_count * (sample.last_signal - sample.first_signal + 2)
    sample = sample._replace(
        crossings=blank_table(CrossingRow, 1 + most_crossings),
        light_changes=blank_table(LightChangeRow, CHANGES_A_MOVEMENT * len(network.movements)),
    )
    run(network, sample, choices_of(street))
    light_changes = sample.light_changes[1 : 1 + sample.light_changes[0].rows_used]
    crossings = sample.crossings[1 : 1 + sample.crossings[0].rows_used]
    crossings = crossings[np.argsort(crossings["lane"], kind="stable")]

    next_lane_rows = np.flatnonzero(np.diff(crossings["lane"])) + 1
    arrivals_s = np.split(crossings["arrived_s"], next_lane_rows)
    departures_s = np.split(crossings["left_s"], next_lane_rows)
    places = np.concatenate(list(map(_queue_places, arrivals_s, departures_s)))
    return Trace(street, network, sample, crossings, light_changes, places)


def _queue_places(arrived_s: Floats, left_s: Floats) -> Floats:
    """Where each car of one lane stood in its queue.

    A queue grows at its back while its front leaves, until the starting wave gets there. So a
    car's place counts from the first car of the discharge that it leaves in, or from the first
    that had not left when it arrived, whichever came earlier.
    """
    cars = np.arange(len(left_s))
    stood = left_s - arrived_s > STOPPED_S
    car_ahead_stood = np.append(False, stood)[:-1]
    starts_discharge = (np.diff(left_s, prepend=-np.inf) > DISCHARGE_BREAK_S) | ~car_ahead_stood
    first_of_discharge = np.maximum.accumulate(np.where(starts_discharge, cars, 0))
    first_of_queue = np.minimum(first_of_discharge, np.searchsorted(left_s, arrived_s))
    return np.where(stood, cars - first_of_queue + 1.0, 0.0)
