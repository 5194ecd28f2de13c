"""A finished study, read back from its folder."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from busband.data.clock import time_of
from busband.data.outcome import Trip, Wait
from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS, Direction
from busband.data.settings import scoring_of
from busband.formats.corridor_file import load_corridor
from busband.formats.plan_file import load_plan
from busband.optimize.measurement import Measurement
from busband.optimize.verdicts import differs
from busband.street import Street
from busband.studies.comparison import Comparison, with_measurements
from busband.studies.rows import INTERVALS, Row, decision_rows, figure_row, typed_frame
from busband.studies.runs import MODELS, StoredRun, load_runs
from busband.studies.sweeps import label, model_of

BAND_FIGURES = ("band_s", "bands_s", "band_shares", "link_bands_s")


class Results:
    """The plans and runs of one corridor's study, and tidy tables of them.

    A run's name is that of its plan and its model, such as "robust.traffic".
    """

    def __init__(self, folder: str | Path, contents: Mapping[str, Any]) -> None:
        """`contents` is `Study.contents`. Any file that it does not name is of an older config."""
        self.folder = Path(folder)
        self.corridor = load_corridor(self.folder / "inputs" / "corridor.yaml")
        self.baseline: str = contents["plans"][0]
        self.proposed: str = contents["recommended"]
        self.own_scenario: bool = contents["own_scenario"]
        self.plans = {name: self._load_plan("plans", name) for name in contents["plans"]}
        self.predicted = load_runs(self.folder / "runs" / "predicted.json")
        self.simulated: dict[str, StoredRun] = {}
        for run in contents["replays"]:
            self.simulated |= load_runs(self.folder / "runs" / f"{run}.json")
        self._copy_bands_to_traffic_runs()
        self._confirmed_values: Mapping[str, list[str]] = contents.get("sweeps", {})

    @cached_property
    def recommended(self) -> str:
        """The proposed plan, or else `retimed`, if it beats today in SUMO; or else the baseline."""
        for scheme in (self.proposed, "retimed"):
            if scheme in self.plans:
                verdict = self._beside_today(scheme).verdict
                if verdict and verdict.status == "better":
                    return scheme
        return self.baseline

    @cached_property
    def answer(self) -> Comparison:
        """Today beside the recommended plan or, if none is, beside the one that was proposed."""
        keeps_today = self.recommended == self.baseline
        return self._beside_today(self.proposed if keeps_today else self.recommended)

    def change(
        self, before: str, after: str, figure: str
    ) -> Literal["better", "worse", "unsure"] | None:
        """How one delay in SUMO's traffic differs between two plans. None if either lacks it."""
        runs = [self.simulated.get(f"{scheme}.traffic") for scheme in (before, after)]
        old_s, new_s = (self.row(scheme)[f"simulated_{figure}_s"] for scheme in (before, after))
        if runs[0] is None or runs[1] is None or old_s is None or new_s is None:
            return None
        if not differs(runs[0].figures, runs[1].figures, INTERVALS[figure]):
            return "unsure"
        return "better" if new_s < old_s else "worse"

    def street(self, scheme: str) -> Street:
        return Street.of(self.corridor, self.plans[scheme])

    def row(self, scheme: str, model: str = "traffic") -> Row:
        """One row of the comparison, with None for what does not apply."""
        return self._rows[scheme, model]

    @property
    def comparison(self) -> pd.DataFrame:
        """A row for each plan under each model."""
        return typed_frame(list(self._rows.values()))

    @cached_property
    def sweeps(self) -> pd.DataFrame:
        """A row for each point of each sweep, with the columns of the comparison."""
        rows = [row for sweep in self._confirmed_values for row in self._sweep_rows(sweep)]
        figure_columns = figure_row(self.street(self.baseline), None, None)
        return typed_frame(rows, ["sweep", "series", "value", "model", *figure_columns])

    def sweep(self, name: str) -> pd.DataFrame:
        """The rows of one sweep, in the order of its values if they are numbers."""
        rows = self.sweeps[self.sweeps["sweep"] == name].drop(columns="sweep")
        if name == "levers":
            return rows
        return rows.astype({"value": float}).sort_values(["value"], kind="stable")

    def sweep_plan(self, sweep: str, series: str, value: float | str) -> Plan:
        return self._load_plan(f"sweeps/{sweep}", f"{series}@{label(value)}")

    def sweep_predictions(self, sweep: str) -> dict[str, StoredRun]:
        """The predictions by series and value, as in "robust@0.5"."""
        return load_runs(self.folder / "sweeps" / sweep / "predicted.json")

    @cached_property
    def decisions(self) -> pd.DataFrame:
        """Every decision of every plan, in a row for each signal."""
        return pd.DataFrame(
            [
                {"scheme": scheme} | row
                for scheme in self.plans
                for row in decision_rows(self.street(scheme))
            ]
        )

    @cached_property
    def trips(self) -> pd.DataFrame:
        """A row for each bus of the timetable. In traffic, it has the means over all samples."""
        return self._by_bus("trips", ["direction", "bus"], ["delay_s", "travel_s"])

    @cached_property
    def waits(self) -> pd.DataFrame:
        """The same for each bus at each signal."""
        rows = self._by_bus("waits", ["direction", "bus", "signal"], ["delay_s"])
        names = [self.corridor.intersections[index].name for index in rows["signal"]]
        rows.insert(list(rows).index("signal") + 1, "name", names)
        return rows.assign(signal=rows["signal"] + 1)

    def entry_of(self, direction: Direction, bus: int) -> str:
        """When a bus enters by the timetable, such as "07:12". Buses are counted from 0."""
        entries_s = self._timetable[direction]
        return time_of(entries_s[bus]) if bus < len(entries_s) else ""

    def _load_plan(self, folder: str, name: str) -> Plan:
        return load_plan(self.folder / folder / f"{name}.json")

    def _copy_bands_to_traffic_runs(self) -> None:
        """A band does not depend on the fleet, so it is measured only with the ideal one."""
        for scheme in self.plans:
            ideal = self.simulated.get(f"{scheme}.ideal")
            traffic = self.simulated.get(f"{scheme}.traffic")
            if ideal and traffic:
                bands = {key: getattr(ideal.figures, key) for key in BAND_FIGURES}
                figures = traffic.figures.replace(**bands)
                self.simulated[f"{scheme}.traffic"] = replace(traffic, figures=figures)

    def _beside_today(self, scheme: str) -> Comparison:
        """A plan beside the baseline in SUMO's traffic, weighed as it was solved."""
        names = self.baseline, scheme
        streets = tuple(self.street(name) for name in names)
        runs = [self.simulated[f"{name}.traffic"] for name in names]
        today, planned = (
            Measurement(street, run.figures, run.seeds)
            for street, run in zip(streets, runs, strict=True)
        )
        predicted = Comparison(
            streets=streets,
            settings=scoring_of(self.plans[scheme].settings, "traffic"),
            predicted=tuple(self.predicted[f"{name}.traffic"].figures for name in names),
        )
        return with_measurements(predicted, today, planned)

    @cached_property
    def _rows(self) -> dict[tuple[str, str], Row]:
        rows = {}
        for scheme in self.plans:
            street = self.street(scheme)
            for model in MODELS:
                run = f"{scheme}.{model}"
                figures = figure_row(street, self.predicted.get(run), self.simulated.get(run))
                rows[scheme, str(model)] = {"scheme": scheme, "model": model} | figures
        return rows

    def _sweep_rows(self, sweep: str) -> list[Row]:
        predicted = self.sweep_predictions(sweep)
        simulated: dict[str, StoredRun] = {}
        for value in self._confirmed_values[sweep]:
            simulated |= load_runs(self.folder / "runs" / sweep / f"{value}.json")
        rows = []
        for point in predicted | simulated:
            series, value = point.split("@")
            street = Street.of(self.corridor, self.sweep_plan(sweep, series, value))
            row = {"sweep": sweep, "series": series, "value": value, "model": model_of(sweep)}
            rows.append(row | figure_row(street, predicted.get(point), simulated.get(point)))
        return rows

    def _by_bus(
        self, kind: Literal["trips", "waits"], keys: list[str], values: list[str]
    ) -> pd.DataFrame:
        """The predicted and the simulated means of `values`, in a row for each plan and `keys`."""
        index = ["scheme", "model", *keys]
        columns = ["scheme", "model", *(Trip if kind == "trips" else Wait)._fields]

        def grouped(runs: Mapping[str, StoredRun]) -> Any:
            rows = [
                (*name.split("."), *row) for name, run in runs.items() for row in getattr(run, kind)
            ]
            return pd.DataFrame(rows, columns=columns).groupby(index, sort=False)

        by_model, by_sumo = grouped(self.predicted), grouped(self.simulated)
        predicted = by_model[values].mean().add_prefix("predicted_")
        predicted = predicted.assign(edge_pass=by_model["edge"].any()).reset_index()
        simulated = by_sumo[values].mean().add_prefix("simulated_")
        simulated = simulated.assign(simulated_trips=by_sumo.size()).reset_index()
        table = self._in_study_order(predicted.merge(simulated, how="outer", on=index), index)
        entries = list(map(self.entry_of, table["direction"], table["bus"]))
        table.insert(index.index("bus") + 1, "entry", entries)
        return table.assign(bus=table["bus"] + 1).astype({"simulated_trips": "Int64"})

    def _in_study_order(self, table: pd.DataFrame, index: list[str]) -> pd.DataFrame:
        """Plans, models and directions keep the study's own order, and not the alphabet's."""
        ranks = {name: rank for rank, name in enumerate([*self.plans, *MODELS, *DIRECTIONS])}

        def sort_key(column: pd.Series) -> pd.Series:
            return column.map(ranks) if column.name in ("scheme", "model", "direction") else column

        return table.sort_values(index, key=sort_key)

    @cached_property
    def _timetable(self) -> dict[Direction, tuple[float, ...]]:
        bus = self.corridor.bus
        return {direction: bus.entries_s(direction) if bus else () for direction in DIRECTIONS}
