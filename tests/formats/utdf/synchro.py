"""Seeded UTDF files for the tests, with the facts that went into them.

`python tests/formats/utdf/synchro.py MEGABYTES FILE` writes a grid of streets of about that size.
"""

import random
import sys
from dataclasses import dataclass, field
from pathlib import Path

HEADINGS = ["NB", "SB", "EB", "WB"]
MOVEMENTS = [heading + turn for heading in HEADINGS for turn in "LTR"]
STEP = {"NB": (0, 1), "SB": (0, -1), "EB": (1, 0), "WB": (-1, 0)}
LEFT_OF = {"NB": "WB", "WB": "SB", "SB": "EB", "EB": "NB"}
RIGHT_OF = {left: heading for heading, left in LEFT_OF.items()}
PHASE = {"WBL": 1, "EBT": 2, "SBL": 3, "NBT": 4, "EBL": 5, "WBT": 6, "NBL": 7, "SBT": 8}
PHASES = [f"D{number}" for number in range(1, 9)]
COLUMNS = {
    "Network": ["RECORDNAME", "DATA"],
    "Nodes": ["INTID", "TYPE", "X", "Y"],
    "Links": ["RECORDNAME", "INTID", *HEADINGS],
    "Lanes": ["RECORDNAME", "INTID", *MOVEMENTS],
    "Timeplans": ["RECORDNAME", "INTID", "DATA"],
    "Phases": ["RECORDNAME", "INTID", *PHASES],
}
YELLOW, ALL_RED, FLASH = 4, 2, 5


@dataclass
class Model:
    """`records[section, name, node]` holds a line's cells by column, for a test to change."""

    records: dict = field(default_factory=dict)

    def text(self, without=()):
        lines = []
        for section, columns in COLUMNS.items():
            if section not in without:
                lines += [f"[{section}]", f"{section} Data", ",".join(columns)]
                for (part, name, node), cells in self.records.items():
                    if part == section:
                        row = {"RECORDNAME": name, "INTID": node} | cells
                        lines.append(",".join(_cell(row.get(column, "")) for column in columns))
                lines.append("")
        return "\n".join(lines)

    def write(self, folder, without=()):
        path = folder / "UTDF.csv"
        path.write_bytes(self.text(without).encode())
        return path

    def value(self, section, name, node, column="DATA"):
        return self.records[section, name, node][column]

    def set(self, section, name, node, **cells):
        self.records.setdefault((section, name, node), {}).update(cells)

    def drop(self, section, *names, node=None):
        """Take records out, at one node or at all."""
        self.records = {
            key: cells
            for key, cells in self.records.items()
            if not (key[0] == section and key[1] in names and node in (None, key[2]))
        }

    def retime(self, node, cycle, seed=0, lags=(), referenced_to=0):
        """Eight phases in two rings. The left-turn phases in `lags` follow their through phase."""
        rng = random.Random(f"{seed} {node}")
        barrier, zero = round(cycle * rng.uniform(0.5, 0.6), 1), rng.randrange(cycle * 10) / 10
        starts, ends, order = {}, {}, {}
        for left in (1, 3, 5, 7):
            begin, end = (0, barrier) if left in (1, 5) else (barrier, cycle)
            split = round(cycle * rng.uniform(0.13, 0.18), 1)
            first, second = (left + 1, left) if left in lags else (left, left + 1)
            middle = end - split if left in lags else begin + split
            starts |= {first: begin, second: middle}
            ends |= {first: middle, second: end}
            ring = 100 * (1 if left in (1, 5) else 2) + 10 * (1 if left < 5 else 2)
            order |= {first: ring + 1, second: ring + 2}
        yields = {n: end - YELLOW - ALL_RED for n, end in ends.items()}
        amber, greens = min(yields[2], yields[6]), (starts[2], starts[6])
        events = [max(greens), amber, amber + YELLOW + ALL_RED, min(greens), amber - FLASH]
        reference = events[referenced_to]
        times = {"Start": starts, "End": ends, "Yield": yields}
        times["Yield170"] = {n: time - FLASH * (n % 2 == 0) for n, time in yields.items()}
        rows = {"BRP": order, "MaxGreen": {n: yields[n] - starts[n] for n in starts}}
        for name, value in {"MinGreen": 4, "Yellow": YELLOW, "AllRed": ALL_RED}.items():
            rows[name] = dict.fromkeys(starts, value)
        if referenced_to == 4:
            rows["DontWalk"] = {2: FLASH, 6: FLASH}
        rows["MinSplit"] = dict.fromkeys(starts, 10)
        for name, row in times.items():
            rows[name] = {n: round(zero + t, 1) % cycle for n, t in row.items()}
            if name != "End":
                rows["Local" + name] = {n: round(t - reference, 1) % cycle for n, t in row.items()}
        for name, row in rows.items():
            self.set("Phases", name, node, **{f"D{n}": value for n, value in row.items()})
        plan = {"Control Type": 0, "Cycle Length": cycle, "Referenced To": referenced_to}
        plan |= {"Reference Phase": 206, "Offset": round(zero + reference, 1) % cycle}
        for name, value in (plan | {"Node 0": node, "Node 1": 0}).items():
            self.set("Timeplans", name, node, DATA=value)


def grid(seed=0, columns=4, rows=1, cycle=100, metric=False):
    """Signals 1 to `columns` run east along Row 1 Avenue; further rows lie to the north."""
    rng, model = random.Random(seed), Model()
    model.set("Network", "Metric", "", DATA=int(metric))
    inner = [(x, y) for y in range(rows) for x in range(columns)]
    around = [(x + dx, y + dy) for x, y in inner for dx, dy in STEP.values()]
    ids = {spot: number for number, spot in enumerate(dict.fromkeys(inner + around), 1)}
    gaps = [rng.randrange(600, 2000) for _ in range(max(columns, rows) + 2)]
    for (x, y), node in ids.items():
        is_signal = node <= len(inner)
        model.set("Nodes", "", node, TYPE=int(not is_signal), X=x, Y=y)
        for heading, (dx, dy) in STEP.items():
            before = ids.get((x - dx, y - dy))
            if before is None or min(node, before) > len(inner):
                continue
            distance, speed = gaps[max(x, x - dx) if dx else max(y, y - dy)], rng.choice([30, 40])
            link = {"Up ID": before, "Lanes": 3, "Distance": distance, "Speed": speed}
            link["Name"] = f"Row {y + 1} Avenue" if dx else f"Column {x + 1} Street"
            link["Time"] = distance / speed * (3.6 if metric else 3600 / 5280)
            for name, value in link.items():
                model.set("Links", name, node, **{heading: value})
            if is_signal:
                exits = {h: ids[x + east, y + north] for h, (east, north) in STEP.items()}
                _add_lanes(model, rng, node, heading, link, exits)
        if is_signal:
            lags = [left for left in (1, 5) if rng.random() < 0.5]
            model.retime(node, cycle, seed, lags)
    return model


def _add_lanes(model, rng, node, heading, link, exits):
    for turn, leaves in (("L", LEFT_OF[heading]), ("T", heading), ("R", RIGHT_OF[heading])):
        main = 3 if heading in ("EB", "WB") else 1
        group = {"Up Node": link["Up ID"], "Dest Node": exits[leaves]}
        group["Lanes"] = {"L": 1, "T": 2, "R": 0}[turn]
        group["Volume"] = rng.randrange(100, 200) * main if turn == "T" else rng.randrange(20, 60)
        group["Phase1"] = PHASE.get(heading + turn, "")
        if turn == "T":
            group |= {"Distance": link["Distance"], "Speed": link["Speed"]}
            group["TravelTime"] = link["Time"]
        for name, value in group.items():
            model.set("Lanes", name, node, **{heading + turn: value})


def _cell(value):
    return f"{round(value, 1):g}" if isinstance(value, float) else str(value)


if __name__ == "__main__":
    BYTES_A_SIGNAL = 1280
    size = round(float(sys.argv[1]) * 1e6 / BYTES_A_SIGNAL / 20)
    Path(sys.argv[2]).write_text(grid(columns=20, rows=size).text())
