"""`python -m benchmarks [PART ...]` prints the tables behind the figures in the docs."""

import argparse
import random
from collections.abc import Mapping, Sequence
from importlib import import_module

DEFAULT = ("solvers", "commands", "traffic", "replay")
PARTS = (*DEFAULT, "jinan", "accuracy", "real", "feeds", "day", "priority", "effort", "work")


def markdown(rows: Sequence[Mapping[str, object]]) -> str:
    """A table with a column for each key of the rows."""
    keys = list(rows[0])
    lines = [[key.capitalize() for key in keys], ["---"] * len(keys)]
    lines += [[str(row[key]) for key in keys] for row in rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    listed = f"any of {', '.join(PARTS)}; by default {', '.join(DEFAULT)}"
    parser.add_argument("parts", nargs="*", metavar="PART", help=listed)
    parser.add_argument("--long", action="store_true", help="add the slow runs")
    parser.add_argument("--seed", type=int, help="of the fresh corridors; by default a new one")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"unknown part {min(unknown)!r}; choose {listed}")
    rows = []
    for name in sorted(set(args.parts or DEFAULT), key=PARTS.index):
        # Each part but `solvers` has a `run(long)`, which returns its cases and their results.
        part = import_module(f"benchmarks.{name}")
        if name == "solvers":
            seed = random.randrange(1000) if args.seed is None else args.seed
            runs = part.compare(args.long, seed)
            print(markdown([run.row() for run in runs]), flush=True)
            rows += part.figures(runs)
        else:
            rows += part.run(args.long)
    print(markdown([{"case": case, "measured": text} for case, text in rows]), end="")


if __name__ == "__main__":
    main()
