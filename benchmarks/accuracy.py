"""The traffic model against SUMO, on random plans for corridors that it was not fitted to."""

import random
from pathlib import Path
from statistics import median

import busband
from busband.data.schema import each

NETWORKS = Path(__file__).parents[1] / "networks"
PLANS = 20
SEEDS = 3


def run(long: bool) -> list[dict[str, object]]:
    """With `long`, also where the model is weaker: mixed traffic, short links, full approaches."""
    nine, little = (_case(name) for name in ("synthetic-9", "little-1966"))
    assert nine.bus and little.bus
    stopping = [signal.replace(stop="far") for signal in little.intersections]
    line = little.bus.replace(entries=None, headway_s=300)
    little = little.replace(intersections=stopping, bus=line)
    cases = [("synthetic-9", nine, PLANS), ("little-1966 with a bus line", little, PLANS)]
    if long:
        first = nine.replace(intersections=nine.intersections[:4])
        close = [s.replace(position_m=70 * i) for i, s in enumerate(first.intersections)]
        cases += [
            ("4 signals, mixed traffic", first.replace(bus=line.replace(lane="mixed")), 5),
            ("4 signals, 70 m apart", first.replace(intersections=close), 5),
            ("4 signals, 95% full", first.replace(car=first.car.replace(flow_vph=1800)), 5),
        ]
    return [_row(*case) for case in cases]


def _case(name: str) -> busband.Corridor:
    return busband.load_corridor(NETWORKS / name / "corridor.yaml")


def _random_plan(corridor: busband.Corridor, seed: int) -> busband.Plan:
    rng, signals = random.Random(seed), corridor.intersections
    return busband.Plan(
        offsets_s=tuple(rng.uniform(0, corridor.cycle_s) for _ in signals),
        stops=each(lambda _: tuple(rng.choice(["near", "far"]) for _ in signals)),
    )


def _row(name: str, corridor: busband.Corridor, plans: int) -> dict[str, object]:
    pairs = []
    for seed in range(plans):
        plan = _random_plan(corridor, seed)
        replay = busband.simulate(corridor, plan, seeds=SEEDS, first_seed=1 + SEEDS * seed)
        pairs.append((busband.evaluate(corridor, plan).figures, replay.figures))
    parts = []
    for kind in ("bus", "car"):
        key = f"mean_{kind}_delay_s"
        errors = [getattr(ours, key) / getattr(sumo, key) - 1 for ours, sumo in pairs]
        worst = max(errors, key=abs)
        parts.append(f"{kind}: median {median(map(abs, errors)):.1%}, worst {worst:+.1%}")
    case = f"Prediction error, {plans} random plans, {name}"
    return {"case": case, "target": "median 5%, worst 10%", "measured": "; ".join(parts)}
