"""Drawing the samples of traffic that a search tries its plans on."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from busband.data.schema import DIRECTIONS
from busband.data.settings import Settings
from busband.models.traffic.fleet import draw_fleet, is_responsive
from busband.models.traffic.periods import Periods, whole_cycles_s
from busband.models.traffic.sampling import draw_sample
from busband.models.traffic.tables import Network
from busband.models.traffic.tables.lights import FIXED
from busband.optimize.traffic.annealing import Trial
from busband.optimize.traffic.parameters import SampleSize
from busband.optimize.traffic.space import Space, weights_of
from busband.optimize.work import RATES
from busband.street import Street
from busband.street.draws import Purpose, generator
from busband.street.objective import Objective

LIGHTEST_FLOW_VPH = 100  # On an emptier street, a sample would last for days to gather its cars.
FEWEST_CYCLES = 5  # In a shorter period, the empty street at its start would weigh too much.
EMPTY_SAMPLE_PASSAGES = 100  # Setting the lights alone takes about as long as so many vehicles.

Trials = list[list[Trial]]
"""For each sample, a trial for each section of the corridor."""


@dataclass(frozen=True)
class TrialMaker:
    """Draws trials for one street at one cycle. The same size always gives the same traffic."""

    street: Street
    settings: Settings
    network: Network
    section_margin: int

    def draw(
        self, size: SampleSize, space: Space, sections: list[range], validates: bool = False
    ) -> Trials:
        """Trials of the levers in `space`. Those that `validate` plans last the whole period."""
        street, settings, network = self.street, self.settings, self.network
        rng = generator(Purpose.SEARCH, settings.seed, size.cars)
        periods = self._periods(size, validates)
        bus_weight = Objective.of(street, settings).bus_weight
        responsive = is_responsive(network)

        # Traffic is left out where it neither counts nor gets in the way of traffic that does.
        buses = size.buses if bus_weight else int(network.mixed)
        with_cars = bus_weight < 1 or network.mixed or responsive or bool(settings.max_car_delay)
        retimes_side_streets = bool(settings.cycle or settings.splits or settings.left_order)
        buses_run_apart = not (network.mixed or responsive)

        spaces = [space.within(section) for section in sections]
        trials = []
        for _ in range(size.samples):
            fleet = draw_fleet(street, network, buses, periods, rng)
            by_section = []
            for section, section_space in zip(sections, spaces, strict=True):
                sample = draw_sample(
                    street,
                    network,
                    fleet,
                    periods,
                    rng,
                    self._with_margin(section),
                    exact_clock=validates,
                    cars=with_cars,
                    crossing=retimes_side_streets or responsive,
                )
                weights = weights_of(street, settings, sample)
                by_section.append(Trial(network, section_space, sample, weights, buses_run_apart))
            trials.append(by_section)
        return trials

    def _periods(self, size: SampleSize, validates: bool) -> Periods:
        """Enough time for the sample's cars, in periods of about the corridor's own length.

        One long period would not do, since the delay of an overload grows with its length.
        """
        street = self.street
        period_s = street.corridor.period_s
        flow_vph = max(*map(street.mean_flow_vph, DIRECTIONS), LIGHTEST_FLOW_VPH)
        total_s = 3600 * size.cars / flow_vph
        if validates:
            total_s = max(total_s, period_s)
        # A period may run a quarter over before it is split in two.
        count = max(math.ceil(total_s / period_s - 0.25), 1)
        return Periods(whole_cycles_s(street, total_s / count, least=FEWEST_CYCLES), count)

    def _with_margin(self, section: range) -> range:
        first = max(section.start - self.section_margin, 0)
        return range(first, min(section.stop + self.section_margin, len(self.street.timings)))


def is_actuated(network: Network) -> bool:
    return bool((network.controllers["control"] != FIXED).any())


def evaluation_work(trial: Trial) -> float:
    """What it counts as to try one plan on a trial."""
    factor = RATES.actuated_factor if is_actuated(trial.network) else 1.0
    return RATES.vehicle_in_model * factor * _vehicle_passages(trial)


def drawing_work(trials: Iterable[Trial]) -> float:
    return sum(
        RATES.drawing_sample + RATES.drawing_vehicle * _vehicle_passages(trial) for trial in trials
    )


def _vehicle_passages(trial: Trial) -> float:
    """About how often a car or a bus passes a signal in the trial's sample."""
    sample, links = trial.sample, trial.network.links
    is_run = (links["signal"] >= sample.first_signal) & (links["signal"] <= sample.last_signal)
    cars = links["flow_vph"][is_run].sum() * sample.period_s / 3600 if sample.car_count else 0.0
    buses = len(sample.buses) * (sample.last_signal - sample.first_signal + 1)
    return float(EMPTY_SAMPLE_PASSAGES + cars + buses)
