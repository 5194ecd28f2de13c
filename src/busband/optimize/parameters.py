"""How a confirmation in SUMO spends its effort, and how each value was chosen.

Amounts are in units of work, or in seconds under a time limit; see `stopping`. "By trial" means
that the values were adjusted together, on the networks of `python -m benchmarks real`.
"A judgement" means that no other value has been measured.
"""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class ConfirmParameters:
    """Everything that is tuned in `confirm`."""

    race_seeds: range = range(10_001, 10_003)
    """The seeds on which every plan races. Two are enough to rank plans that meet the same cars,
    and leave room for many plans. No seeds overlap, with each other or with those of `simulate`."""
    run_off_seeds: range = range(15_001, 15_005)
    """The seeds on which the best plans race again. By trial: two seeds can miss a plan's jam."""
    test_seeds: range = range(20_001, 20_009)
    """The most seeds of the final test: as many as `simulate` runs."""
    fewest_test_seeds: int = 3
    """With two, Student's test needs a gain of over six standard errors; with three, of three.
    Only a time limit that is running out cuts the test to two."""
    clear_gain: float = 0.25
    """A leader that saves this share of today's cost is beyond doubt. A judgement."""
    clear_test_seeds: int = 4
    """The seeds that are reserved for the final test of such a leader. More run if they fit. A
    judgement."""

    retime_work: float = 270.0
    """The limit of `retime`, set so that the whole command takes under five minutes."""
    fewest_races: int = 9
    """Where SUMO is slow, the limit is what this many races take. That pays for today's race, a
    few plans, and the final test."""
    rounds_without_limit: int = 2
    """The rounds of a plain `confirm`, each with a full search: one corrected to today's timing,
    and one corrected to good plans too."""
    most_rounds: int = 12
    """The rounds under a limit. By trial."""
    patience: int = 6
    """The rounds without a new leader after which the search ends. By trial."""
    plans_a_round: int = 2
    """How many plans of a round race: one for each cycle that gets a full search."""
    least_search: float = 12.0
    """What a round's search has to get to be worth its races. By trial."""
    most_search_a_signal: float = 4.0
    """What a round's search may take for each signal, beyond which it gains little. By trial."""
    least_search_share: float = 0.1
    """The share of what is left that any search gets, even if races then overrun. A judgement."""

    fitted_plans: int = 8
    """How many of the best plans the model is corrected to. A judgement."""
    sweeping_rounds: int = 2
    """The first rounds, in which the model chooses the cycle. After them SUMO steers it."""
    cycle_factors: tuple[tuple[float, float], ...] = (
        (1.1, 1.25),
        (1.0, 0.9),
        (1.05, 1.15),
        (1.0, 0.95),
    )
    """The multiples of the leader's cycle that the later rounds try in turn. By trial: the model
    is too hopeful about short greens, so more of them are longer than shorter."""
    jam_penalty: float = 0.1
    """The share of its gain by which a plan ranks lower if it needs a teleport in every run, since
    a street cannot clear a jam that way. A judgement."""

    run_off_plans: int = 3
    """How many of the best plans race again. A judgement."""
    run_off_share: float = 0.2
    """They do so only if it takes less than this share of the limit. A judgement."""
    test_share: float = 0.3
    """The share of the limit that the final test is planned to take. A judgement."""
    todays_race_share: float = 0.4
    """If today's race takes more of a time limit, no plan can be tested in the rest."""
    race_allowance: float = 1.1
    """A plan's race may take this many times as long as those so far. A judgement."""
    test_allowance: float = 1.25
    """The final test is allowed this many times its expected cost, since the verdict needs it."""
    reserve_s: float = 1.5
    """The part of a time limit that is kept for predicting the plan and today's timing."""

    def scaled(self, effort: float | None) -> "ConfirmParameters":
        """The parameters with `effort` times the work. A verdict needs its seeds, so they stay."""
        if effort is None:
            return self
        return replace(
            self,
            retime_work=effort * self.retime_work,
            least_search=effort * self.least_search,
            most_search_a_signal=effort * self.most_search_a_signal,
        )


@dataclass(frozen=True)
class LimitShares:
    """How a time limit is shared between the searches of one solve. All are judgements."""

    baseline: float = 0.25
    """For the best timing of today's stops, where the real timing is not known."""
    equipping: float = 0.2
    """For the rough plan by which the signals to equip for priority are chosen."""
    day_layout: float = 0.3
    """For choosing a day's stops by the model, before SUMO confirms each period."""


SHARES = LimitShares()
