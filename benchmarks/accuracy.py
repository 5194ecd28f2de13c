"""The traffic model against SUMO, on random plans for corridors that it was not fitted to."""

import math
import random
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from scipy.stats import spearmanr

import busband
from benchmarks import samples
from busband.data.schema import each
from busband.data.settings import Settings
from busband.optimize.levers import sensible_cycles
from busband.optimize.measurement import measure

NETWORKS = Path(__file__).parents[1] / "networks"
PLANS, SEEDS = 6, 8
REAL, REAL_PLANS = ("Ingolstadt", "Hamburg", "Acosta"), 10


def run(long: bool) -> list[tuple[str, str]]:
    """With `long`, also the real scenarios, on one seed each."""
    rows = [generated(name) for name in CASES]
    return rows + [real(name) for name in REAL if long and name in samples.present()]


def generated(name: str) -> tuple[str, str]:
    """Random offsets and stop sides on the first four signals of synthetic-9."""
    nine = busband.load_corridor(NETWORKS / "synthetic-9" / "corridor.yaml")
    assert nine.bus
    four = nine.replace(intersections=nine.intersections[:4])
    corridor = CASES[name](four.replace(bus=nine.bus.replace(entries=None, headway_s=300)))
    plans = [_random_plan(corridor, seed) for seed in range(PLANS)]
    return _row(name, corridor, plans, SEEDS)


def real(name: str) -> tuple[str, str]:
    """Today, and random offsets at cycles spread over the range that `--retime` searches."""
    with TemporaryDirectory() as scratch:
        corridor, rng = samples.imported(name, Path(scratch)), random.Random(0)
        plans, (low, high) = [busband.Plan.today(corridor)], sensible_cycles(corridor)
        for k in range(REAL_PLANS):
            cycle_s = math.ceil(low + (high - low) * k / REAL_PLANS)
            plan = busband.Plan.today(corridor, cycle_s)
            owners = [signal.controller or signal.name for signal in corridor.intersections]
            offsets = {owner: rng.randrange(cycle_s) for owner in owners}
            plans.append(plan.replace(offsets_s=[offsets[owner] for owner in owners]))
        return _row(name, corridor, plans, 1)


def _turning(corridor: busband.Corridor) -> busband.Corridor:
    """A quarter of the cars turn right, and a sixth turn left in gaps from a 30 m bay."""
    left, ahead, right = (
        {"turn": turn, "volume_vph": volume}
        for turn, volume in (("left", 120), ("through", 420), ("right", 180))
    )
    groups = [
        {"approach": approach} | keys
        for approach in ("outbound", "inbound")
        for keys in (
            {"movements": [left], "storage_m": 30},
            {"movements": [ahead, right], "lanes": 2},
        )
    ]
    keys = {"lane_groups": groups, "flow_vph": 420, "lanes": 2}
    return corridor.replace(intersections=[s.replace(**keys) for s in corridor.intersections])


CASES = {
    "Bus lane": lambda c: c,
    "Mixed traffic": lambda c: c.replace(bus=c.bus.replace(lane="mixed")),
    "70 m links": lambda c: c.replace(
        intersections=[s.replace(position_m=70 * k) for k, s in enumerate(c.intersections)]
    ),
    "Heavy turns": _turning,
}


def _random_plan(corridor: busband.Corridor, seed: int) -> busband.Plan:
    rng, signals = random.Random(seed), corridor.intersections
    return busband.Plan(
        offsets_s=tuple(rng.uniform(0, corridor.cycle_s) for _ in signals),
        stops=each(lambda _: tuple(rng.choice(["near", "far"]) for _ in signals)),
    )


def _row(
    name: str, corridor: busband.Corridor, plans: list[busband.Plan], seeds: int
) -> tuple[str, str]:
    replays = measure(corridor, Settings(), plans, range(1, seeds + 1))
    predicted, parts = [busband.evaluate(corridor, plan).figures for plan in plans], []
    for kind in ("bus", "car")[corridor.bus is None :]:
        key = f"mean_{kind}_delay_s"
        ours = [getattr(figures, key) for figures in predicted]
        sumo = [getattr(entrant.figures, key) for entrant in replays]
        errors = [a / b - 1 for a, b in zip(ours, sumo, strict=True)]
        sizes = f"median {median(map(abs, errors)):.1%}, worst {max(errors, key=abs):+.1%}"
        parts.append(f"{kind}: {sizes}, rank correlation {spearmanr(ours, sumo).statistic:.2f}")
    case = f"Prediction error, {len(plans)} plans, {name}"
    return case, "; ".join(parts)
