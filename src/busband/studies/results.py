"""A finished study, read back from its folder as tidy tables."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from busband.data.clock import time_of
from busband.data.outcome import Figures, Outcome, Trip, Wait
from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS, Direction, Pair
from busband.data.settings import scoring_of
from busband.formats.corridor_file import load_corridor
from busband.formats.plan_file import load_plan
from busband.optimize.paired import PairedCosts
from busband.optimize.verdicts import differs, measured_verdict
from busband.street import Street, travel_order
from busband.street.travellers import Travellers
from busband.studies.comparison import Comparison
from busband.studies.jobs import MODELS, load_runs
from busband.studies.sweeps import label, model_of

WIDE_INTERVAL = 0.05  # of the mean
INTERVALS = {
    "bus_delay": "mean_bus_delay_s",
    "car_delay": "mean_car_delay_s",
    "cross_delay": "cross_delay_s",
    "network_time_loss": "network_time_loss_s",
}
_BANDS = ("band_s", "bands_s", "band_shares", "link_bands_s")
Row = dict[str, Any]


class Results:
    """`contents` names what the config asked for, so files of an earlier config are ignored."""

    def __init__(self, folder: str | Path, contents: Mapping[str, Any]) -> None:
        self.folder = Path(folder)
        self.corridor = load_corridor(self.folder / "inputs" / "corridor.yaml")
        self.baseline: str = contents["plans"][0]
        self.proposed: str = contents["recommended"]
        self.own_scenario: bool = contents["own_scenario"]
        self.seeds: int = contents.get("seeds", 1)
        self.plans = {name: self._plan("plans", name) for name in contents["plans"]}
        self.predicted = load_runs(self.folder / "runs" / "predicted.json")
        self.simulated: dict[str, Outcome] = {}
        for run in contents["replays"]:
            self.simulated |= load_runs(self.folder / "runs" / f"{run}.json")
        for name in (
            name for name in self.plans if all(f"{name}.{m}" in self.simulated for m in MODELS)
        ):
            ideal, traffic = (self.simulated[f"{name}.{model}"] for model in MODELS)
            bands = {key: getattr(ideal.figures, key) for key in _BANDS}
            self.simulated[f"{name}.traffic"] = replace(
                traffic, figures=traffic.figures.replace(**bands)
            )
        self._confirmed: Mapping[str, list[str]] = contents.get("sweeps", {})

    @cached_property
    def recommended(self) -> str:
        """The proposed plan or else `retimed`, if SUMO finds it better than today's."""
        wanted = (name for name in (self.proposed, "retimed") if name in self.plans)
        return next(filter(self._beats_today, wanted), self.baseline)

    @cached_property
    def answer(self) -> Comparison:
        """Today beside the recommended plan, or else beside the one that failed."""
        is_better = self.recommended != self.baseline
        names = self.baseline, self.recommended if is_better else self.proposed
        before, after = (self.simulated[f"{name}.traffic"].figures for name in names)
        gain = (before.person_delay_s or 0.0) - (after.person_delay_s or 0.0)
        is_clear = is_better or (gain < 0 and differs(before, after, "person_delay_s"))
        return Comparison(
            streets=tuple(map(self.street, names)),
            settings=scoring_of(self.plans[names[1]].settings, "traffic"),
            predicted=tuple(self.predicted[f"{name}.traffic"].figures for name in names),
            measured=(before, after),
            verdict=measured_verdict(
                self.corridor,
                before,
                after,
                PairedCosts(
                    (0.0,) * self.seeds, (-1.0 if is_better else float(is_clear),) * self.seeds
                ),
            ),
        )

    def change(self, before: str, after: str, figure: str) -> str | None:
        """A delay in SUMO's traffic is better, worse, or unsure: within the intervals."""
        rows = self.row(before), self.row(after)
        old, new = (row[f"simulated_{figure}_s"] for row in rows)
        if old is None or new is None:
            return None
        noise = math.hypot(*(row[f"{figure}_ci95_s"] or 0 for row in rows))
        return "unsure" if abs(new - old) <= noise else "better" if new < old else "worse"

    def _beats_today(self, scheme: str) -> bool:
        """A delay clearly falls, here or as it was confirmed, and a person's does not rise.

        Nor may a scenario's total.
        """
        runs = [self.simulated.get(f"{name}.traffic") for name in (self.baseline, scheme)]
        before, after = (run.figures.person_delay_s or 0.0 if run else 0.0 for run in runs)
        changes = {figure: self.change(self.baseline, scheme, figure) for figure in INTERVALS}
        is_worse = after > before or changes["network_time_loss"] == "worse"
        verdict = self.plans[scheme].verdict
        is_clear = "better" in changes.values() or bool(verdict and verdict.status == "better")
        return is_clear and not is_worse

    def street(self, scheme: str) -> Street:
        return Street.of(self.corridor, self.plans[scheme])

    def row(self, scheme: str, model: str = "traffic") -> Row:
        """One row of the comparison, with None for what does not apply."""
        return next(r for r in self._rows if (r["scheme"], r["model"]) == (scheme, model))

    @property
    def comparison(self) -> pd.DataFrame:
        return _frame(self._rows)

    @cached_property
    def sweeps(self) -> pd.DataFrame:
        """A row for each point of each sweep, with the columns of the comparison."""
        rows = [row for sweep in self._confirmed for row in self._sweep_rows(sweep)]
        columns = ["sweep", "series", "value", "model", *self._measures(self.plans[self.baseline])]
        return _frame(rows, columns)

    def sweep(self, name: str) -> pd.DataFrame:
        rows = self.sweeps[self.sweeps["sweep"] == name].drop(columns="sweep")
        if name == "levers":
            return rows
        return rows.astype({"value": float}).sort_values(["value"], kind="stable")

    def sweep_plan(self, sweep: str, series: str, value: float | str) -> Plan:
        return self._plan(f"sweeps/{sweep}", f"{series}@{label(value)}")

    def sweep_predictions(self, sweep: str) -> dict[str, Outcome]:
        """By series and value, as in "robust@0.5"."""
        return load_runs(self.folder / "sweeps" / sweep / "predicted.json")

    @cached_property
    def decisions(self) -> pd.DataFrame:
        """Every decision of every plan, a row for each signal."""
        return pd.DataFrame([row for scheme in self.plans for row in self._decisions(scheme)])

    @cached_property
    def trips(self) -> pd.DataFrame:
        """A row for each bus of the timetable. With the traffic model, means over its samples."""
        return self._by_bus("trips", Trip._fields, ["direction", "bus"], ["delay_s", "travel_s"])

    @cached_property
    def waits(self) -> pd.DataFrame:
        """The same for each bus at each signal."""
        rows = self._by_bus("waits", Wait._fields, ["direction", "bus", "signal"], ["delay_s"])
        names = [self.corridor.intersections[index].name for index in rows["signal"]]
        rows.insert(list(rows).index("signal") + 1, "name", names)
        return rows.assign(signal=rows["signal"] + 1)

    def _plan(self, folder: str, name: str) -> Plan:
        return load_plan(self.folder / folder / f"{name}.json")

    @cached_property
    def _rows(self) -> list[Row]:
        rows = []
        for scheme, plan in self.plans.items():
            for model in MODELS:
                key = f"{scheme}.{model}"
                measures = self._measures(plan, self.predicted.get(key), self.simulated.get(key))
                rows.append({"scheme": scheme, "model": model} | measures)
        return rows

    def _sweep_rows(self, sweep: str) -> list[Row]:
        predicted = self.sweep_predictions(sweep)
        simulated: dict[str, Outcome] = {}
        for value in self._confirmed[sweep]:
            simulated |= load_runs(self.folder / "runs" / sweep / f"{value}.json")
        rows = []
        for key in predicted | simulated:
            series, value = key.split("@")
            plan = self.sweep_plan(sweep, series, value)
            row = {"sweep": sweep, "series": series, "value": value, "model": model_of(sweep)}
            rows.append(row | self._measures(plan, predicted.get(key), simulated.get(key)))
        return rows

    def _measures(
        self, plan: Plan, predicted: Outcome | None = None, simulated: Outcome | None = None
    ) -> Row:
        street = Street.of(self.corridor, plan)
        model, sumo = (run.figures if run else Figures() for run in (predicted, simulated))
        row: Row = {}
        expected, measured = _figures(street, model), _figures(street, sumo)
        for name in expected:
            row |= {f"predicted_{name}": expected[name], f"simulated_{name}": measured[name]}
        widths = {name: (sumo.ci95 or {}).get(field) for name, field in INTERVALS.items()}
        widths["bus_delay"] = widths["bus_delay"] if self.corridor.bus else None
        wide = [
            name
            for name in ("bus_delay", "car_delay")
            if (widths[name] or 0) > WIDE_INTERVAL * abs(measured[f"{name}_s"] or 0)
        ]
        return row | {
            **{f"{name}_ci95_s": width for name, width in widths.items()},
            "wide_intervals": " ".join(wide),
            "simulated_car_stops": sumo.car_stops,
            "simulated_car_nonstop_share": sumo.car_nonstop_share,
            "simulated_network_time_loss_s": sumo.network_time_loss_s,
            "edge_passes": model.edge_passes,
            "incidents": sum((sumo.incidents or {}).values()) if simulated else None,
            "cycle_s": plan.cycle_s,
            "stops_moved": len(plan.moves(self.corridor)),
            "move_cost": sum(
                self.corridor.intersections[index].move_cost[direction]
                for direction, index in plan.moves(self.corridor)
            ),
            "solver_status": plan.solver.status if plan.solver else None,
            "warnings": " | ".join(dict.fromkeys([*model.warnings, *sumo.warnings])),
        }

    def _decisions(self, scheme: str) -> list[Row]:
        street, rows = self.street(scheme), []
        plan = street.plan
        approaches = {d: travel_order(d, street.approaches[d]) for d in DIRECTIONS}
        for index, signal in enumerate(self.corridor.intersections):
            row = {"scheme": scheme, "signal": index + 1, "name": signal.name}
            row |= {"cycle_s": street.timings[index].cycle_s, "offset_s": plan.offsets_s[index]}
            for direction in DIRECTIONS:
                left, approach = signal.left_turn[direction], approaches[direction][index]
                order = plan.left_turns[direction][index] if plan.left_turns else None
                row |= {
                    f"{direction}_stop": approach.stop,
                    f"{direction}_stop_moves": approach.stop != signal.stop[direction],
                    f"{direction}_left_turn": order or (left.order if left else None),
                    f"{direction}_car_speed_mps": approach.car_speed_mps,
                    f"{direction}_bus_speed_mps": self.corridor.bus and approach.bus_speed_mps,
                }
            rows.append(row)
        return rows

    def _by_bus(
        self, kind: str, fields: tuple[str, ...], keys: list[str], values: list[str]
    ) -> pd.DataFrame:
        index = ["scheme", "model", *keys]

        def means(runs: dict[str, Outcome], prefix: str) -> pd.DataFrame:
            rows = [
                (*key.split("."), *row) for key, run in runs.items() for row in getattr(run, kind)
            ]
            frame = pd.DataFrame(rows, columns=["scheme", "model", *fields])
            groups = frame.groupby(index, sort=False)
            found = groups[values].mean().add_prefix(prefix)
            if prefix == "predicted_":
                return found.assign(edge_pass=groups["edge"].any()).reset_index()
            return found.assign(simulated_trips=groups.size()).reset_index()

        both = means(self.predicted, "predicted_").merge(
            means(self.simulated, "simulated_"), how="outer", on=index
        )
        ranks = {name: rank for rank, name in enumerate([*self.plans, *MODELS, *DIRECTIONS])}
        both = both.sort_values(index, key=lambda c: c.map(ranks) if c.name in index[:3] else c)
        entries = list(map(self.entry_of, both["direction"], both["bus"]))
        both.insert(index.index("bus") + 1, "entry", entries)
        return both.assign(bus=both["bus"] + 1).astype({"simulated_trips": "Int64"})

    def entry_of(self, direction: Direction, bus: int) -> str:
        """The timetable's name for a bus, counted from 0."""
        times = self._timetable[direction]
        return time_of(times[bus]) if bus < len(times) else ""

    @cached_property
    def _timetable(self) -> dict[Direction, tuple[float, ...]]:
        bus = self.corridor.bus
        return {direction: bus.entries_s(direction) if bus else () for direction in DIRECTIONS}


def _figures(street: Street, figures: Figures) -> Row:
    """The figures that both a model and SUMO give. Without a bus, theirs are blank."""
    has_bus = street.corridor.bus is not None

    def of_buses(pair: Pair[float] | None) -> float | None:
        return Travellers.of(street).mean_over_buses(pair) if pair and has_bus else None

    bands, band = figures.bands_s, figures.band_s
    return {
        "bus_delay_s": figures.mean_bus_delay_s if has_bus else None,
        "band_s": band,
        "car_delay_s": figures.mean_car_delay_s,
        "cross_delay_s": figures.cross_delay_s,
        "bus_travel_s": of_buses(figures.bus_travel_s),
        "bus_travel_p95_s": of_buses(figures.bus_travel_p95_s),
        "band_share": None if band is None else band / street.cycle_s,
        "outbound_band_s": bands and bands.outbound,
        "inbound_band_s": bands and bands.inbound,
    }


def _frame(rows: list[Row], columns: list[str] | None = None) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=columns)
    numbers = [name for name in frame if name.endswith(("_s", "_share", "car_stops", "_cost"))]
    counts = dict.fromkeys(("edge_passes", "incidents", "stops_moved"), "Int64")
    return frame.astype(dict.fromkeys(numbers, float) | counts)
