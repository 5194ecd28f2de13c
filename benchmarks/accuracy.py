"""The traffic model against SUMO, on random plans that it was not fitted to."""

import math
import random
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from scipy.stats import spearmanr

import busband
from benchmarks import samples
from benchmarks.corridors import shipped
from busband.data.schema import each
from busband.data.settings import Settings
from busband.optimize.levers import sensible_cycles
from busband.optimize.measurement import measure

GENERATED_PLANS, GENERATED_SEEDS = 6, 8
REAL_NETWORKS = ("Ingolstadt", "Hamburg", "Acosta")
REAL_PLANS = 10


def run(long: bool) -> list[tuple[str, str]]:
    """With `long`, also the real scenarios, on one seed each."""
    rows = [generated(name) for name in VARIANTS]
    if long:
        rows += [real(name) for name in REAL_NETWORKS if name in samples.present()]
    return rows


def generated(name: str) -> tuple[str, str]:
    """Random offsets and stop sides, on a variant of the first four signals of synthetic-9."""
    whole = shipped("synthetic-9")
    assert whole.bus
    bus = whole.bus.replace(entries=None, headway_s=300)
    corridor = VARIANTS[name](whole.replace(intersections=whole.intersections[:4]).replace(bus=bus))
    plans = [_random_plan(corridor, seed) for seed in range(GENERATED_PLANS)]
    return _compared(name, corridor, plans, GENERATED_SEEDS)


def real(name: str) -> tuple[str, str]:
    """Today, and random offsets at cycles spread over the range that `--retime` searches."""
    rng = random.Random(0)
    with TemporaryDirectory() as scratch:
        corridor = samples.imported(name, Path(scratch))
        shortest_s, longest_s = sensible_cycles(corridor)
        controllers = [signal.controller or signal.name for signal in corridor.intersections]
        plans = [busband.Plan.today(corridor)]
        for step in range(REAL_PLANS):
            cycle_s = math.ceil(shortest_s + (longest_s - shortest_s) * step / REAL_PLANS)
            offset_of = {controller: rng.randrange(cycle_s) for controller in controllers}
            offsets_s = [offset_of[controller] for controller in controllers]
            plans.append(busband.Plan.today(corridor, cycle_s).replace(offsets_s=offsets_s))
        return _compared(name, corridor, plans, seeds=1)


def _with_mixed_traffic(corridor: busband.Corridor) -> busband.Corridor:
    assert corridor.bus
    return corridor.replace(bus=corridor.bus.replace(lane="mixed"))


def _with_short_links(corridor: busband.Corridor) -> busband.Corridor:
    signals = [
        signal.replace(position_m=70 * index) for index, signal in enumerate(corridor.intersections)
    ]
    return corridor.replace(intersections=signals)


def _with_heavy_turns(corridor: busband.Corridor) -> busband.Corridor:
    """A quarter of the cars turn right, and a sixth turn left in gaps from a 30 m bay."""
    left = {"turn": "left", "volume_vph": 120}
    through = {"turn": "through", "volume_vph": 420}
    right = {"turn": "right", "volume_vph": 180}
    groups = []
    for approach in ("outbound", "inbound"):
        groups.append({"approach": approach, "movements": [left], "storage_m": 30})
        groups.append({"approach": approach, "movements": [through, right], "lanes": 2})
    signals = [
        signal.replace(lane_groups=groups, flow_vph=420, lanes=2)
        for signal in corridor.intersections
    ]
    return corridor.replace(intersections=signals)


VARIANTS = {
    "Bus lane": lambda corridor: corridor,
    "Mixed traffic": _with_mixed_traffic,
    "70 m links": _with_short_links,
    "Heavy turns": _with_heavy_turns,
}


def _random_plan(corridor: busband.Corridor, seed: int) -> busband.Plan:
    rng = random.Random(seed)
    signals = corridor.intersections
    return busband.Plan(
        offsets_s=tuple(rng.uniform(0, corridor.cycle_s) for _ in signals),
        stops=each(lambda _: tuple(rng.choice(["near", "far"]) for _ in signals)),
    )


def _compared(
    name: str, corridor: busband.Corridor, plans: list[busband.Plan], seeds: int
) -> tuple[str, str]:
    """How far the predicted delays are from SUMO's, and how alike the two rank the plans."""
    replays = measure(corridor, Settings(), plans, range(1, seeds + 1))
    predictions = [busband.evaluate(corridor, plan) for plan in plans]
    parts = []
    for vehicle in ("bus", "car") if corridor.bus else ("car",):
        key = f"mean_{vehicle}_delay_s"
        predicted_s = [getattr(prediction.figures, key) for prediction in predictions]
        measured_s = [getattr(replay.figures, key) for replay in replays]
        errors = [model / sumo - 1 for model, sumo in zip(predicted_s, measured_s, strict=True)]
        sizes = f"median {median(map(abs, errors)):.1%}, worst {max(errors, key=abs):+.1%}"
        rank = spearmanr(predicted_s, measured_s).statistic
        parts.append(f"{vehicle}: {sizes}, rank correlation {rank:.2f}")
    return f"Prediction error, {len(plans)} plans, {name}", "; ".join(parts)
