"""From a street's controllers to the engine's records of controllers and phases."""

from busband.data.phases import TimedPhase, order_of
from busband.data.schema import DIRECTIONS, opposite
from busband.models.traffic.tables.lights import (
    COORDINATED,
    FIXED,
    FREE_RUNNING,
    HELD,
    ON_CALL,
    RECALLED,
    RUNS_IN_FULL,
    ControllerRow,
    PhaseRow,
)
from busband.models.traffic.tables.records import NEVER, NO_ROW
from busband.street import Street
from busband.street.demand import place_of
from busband.street.splits import phase_changes_of
from busband.street.timing import Timing

_CONTROLS = {"fixed": FIXED, "actuated": FREE_RUNNING, "coordinated": COORDINATED}
_RECALLS = {"none": ON_CALL, "min": RECALLED, "pedestrian": RECALLED, "max": RUNS_IN_FULL}


class ControllerRecords:
    """The records of a street's controllers. Signals that share a controller share one record.

    With `coordinate`, controllers that run free are coordinated, as any new timing would have them.
    """

    def __init__(self, street: Street, coordinate: bool = False) -> None:
        self.controllers: list[ControllerRow] = []
        self.phases: list[PhaseRow] = []
        self.ring_count = 0
        self.controller_of_signal: list[int] = []
        self._phase_rows: dict[tuple[int, int], int] = {}
        for signal, leader in enumerate(street.leaders):
            if leader == signal:
                self.controller_of_signal.append(len(self.controllers))
                self._add_controller(street, signal, coordinate)
            else:
                self.controller_of_signal.append(self.controller_of_signal[leader])

    def phase_row(self, signal: int, phase_id: int) -> int:
        """Where a signal's phase is in `phases`."""
        return self._phase_rows[self.controller_of_signal[signal], phase_id]

    def _add_controller(self, street: Street, signal: int, coordinate: bool) -> None:
        timing = street.timings[signal]
        phases = timing.controller.phases
        phases_from, rings_from = len(self.phases), self.ring_count
        self._add_phases(signal, timing)
        self._pair_left_turns(street, signal)

        control = _CONTROLS[timing.controller.control] if len(phases) > 1 else FIXED
        if coordinate and control == FREE_RUNNING:
            control = COORDINATED
        rule = timing.priority.rule if timing.priority else None
        self.controllers.append(
            ControllerRow(
                signal=signal,
                control=control,
                cycle_s=timing.cycle_s,
                greens_run_on=timing.controller.bridges_clearances,
                barriers=len({phase.barrier for phase in phases}),
                phases_from=phases_from,
                phases_to=len(self.phases),
                rings_from=rings_from,
                rings_to=self.ring_count,
                has_priority=rule is not None,
                extension_s=int(rule.extension_s) if rule else 0,
                early_green_s=int(rule.early_green_s) if rule else 0,
                lockout_s=rule.lockout_s if rule else 0,
            )
        )

    def _add_phases(self, signal: int, timing: Timing) -> None:
        phases, cuts = timing.controller.phases, phase_changes_of(timing.controller)
        rings = sorted({phase.ring for phase in phases})
        barriers = sorted({phase.barrier for phase in phases})
        main_phases = timing.coordinated_phases
        for phase in phases:
            start_cut, end_cut, wrap_s = cuts.phases[phase.id]
            min_green_s, max_green_s, recall = _actuation(phase, phase.id in main_phases)
            self._phase_rows[self.controller_of_signal[signal], phase.id] = len(self.phases)
            self.phases.append(
                PhaseRow(
                    ring=self.ring_count + rings.index(phase.ring),
                    barrier=barriers.index(phase.barrier),
                    start_cut=start_cut,
                    end_cut=end_cut,
                    wrap_s=wrap_s,
                    amber_s=phase.amber_s,
                    all_red_s=phase.all_red_s,
                    min_split_s=NEVER if phase.locked else phase.min_split_s,
                    min_green_s=min_green_s,
                    max_green_s=max_green_s,
                    gap_s=phase.gap_s,
                    recall=recall,
                    bus_directions=sum(
                        1 << bit
                        for bit, direction in enumerate(DIRECTIONS)
                        if phase.id in timing.bus_phases[direction]
                    ),
                    # The detectors are placed once the lanes are known; see `junctions.py`.
                    detectors_from=0,
                    detectors_to=0,
                    swaps_with=NO_ROW,
                    order_direction=NO_ROW,
                    order_place=NO_ROW,
                )
            )
        self.ring_count += len(rings)

    def _pair_left_turns(self, street: Street, signal: int) -> None:
        """Mark each left-turn phase and the facing through phase as a pair that a plan may swap."""
        timing = street.timings[signal]
        phase = timing.controller.phase
        for turning, pairs in timing.turns.items():
            facing = opposite(turning)
            for left, through in pairs:
                leads = order_of(phase(left), phase(through), timing.cycle_s) == "lead"
                earlier, later = (left, through) if leads else (through, left)
                record = self.phases[self.phase_row(signal, earlier)]
                record.swaps_with = self.phase_row(signal, later)
                record.order_direction = DIRECTIONS.index(facing)
                record.order_place = place_of(street, facing, signal)


def _actuation(phase: TimedPhase, is_main: bool) -> tuple[float, float, int]:
    """A phase's shortest and longest green under actuation, and its recall."""
    min_green_s, max_green_s = phase.min_green_s, phase.max_green_s or phase.green_s
    if phase.recall == "pedestrian":
        min_green_s = max(min_green_s, phase.pedestrian_s)
    recall = _RECALLS[phase.recall]
    if phase.locked or (is_main and recall == RUNS_IN_FULL):
        min_green_s, recall = max_green_s, RUNS_IN_FULL
    return min_green_s, max_green_s, HELD if is_main else recall
