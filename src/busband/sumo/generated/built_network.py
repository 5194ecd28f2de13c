"""A generated network on disk, and the runs that can be made on it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from busband.data.errors import InputError
from busband.street import Street
from busband.sumo import markup
from busband.sumo.generated.lights import Style
from busband.sumo.generated.network import NET_FILE, STOPS_FILE, build_network
from busband.sumo.generated.programs import programs
from busband.sumo.runner import Arguments, SumoRun

PROGRAM = "plan"
TELEPORT_S = 1000  # No red lasts this long, so only a vehicle that is really stuck is moved on.


@dataclass(frozen=True)
class BuiltNetwork:
    """The network of a street."""

    street: Street
    scratch: Path
    """A folder in which runs may make theirs."""
    folder: Path
    """The folder that holds the network's files."""

    @classmethod
    def of(cls, street: Street, scratch: Path, existing: Path | None) -> "BuiltNetwork":
        """Use an `existing` network, unless the plan's speeds need one of their own."""
        if existing is None or street.plan.car_speeds_mps or street.plan.bus_speeds_mps:
            build_network(street.corridor, scratch, street.plan)
            return cls(street, scratch, scratch)
        for name in (NET_FILE, STOPS_FILE):
            if not (existing / name).is_file():
                raise InputError(f"{existing}: is not a generated network; it has no {name}")
        return cls(street, scratch, existing.resolve())

    def prepare_run(
        self,
        folder: Path,
        *,
        style: Style,
        step_s: float,
        definitions: Iterable[Element],
        vehicles: Iterable[Element],
        spare_s: float,
        arguments: Arguments = (),
        no_halting_edges: Sequence[str] = (),
    ) -> SumoRun:
        """Write a run's files into `folder`. It ends `spare_s` after its last departure at most."""
        folder.mkdir(exist_ok=True)
        in_order = sorted(vehicles, key=_depart_s)
        first_s, last_s = (_depart_s(in_order[0]), _depart_s(in_order[-1])) if in_order else (0, 0)
        # The stops are copied, since SUMO would split the network folder's path at any comma.
        stops = markup.read(self.folder / STOPS_FILE, "busStop")
        additions = [*stops, *programs(self.street, PROGRAM, style), *definitions]
        options: list[str | Path] = ["-n", self.folder / NET_FILE]
        options += ["-a", markup.write(folder / "plan.add.xml", "additional", additions)]
        options += ["-r", markup.write(folder / "demand.rou.xml", "routes", in_order)]
        options += [f"--begin={int(first_s)}", f"--step-length={step_s}"]
        options += ["--route-steps=0", f"--time-to-teleport={TELEPORT_S}"]
        return SumoRun(folder, [*options, *arguments], last_s + spare_s, no_halting_edges)


def _depart_s(vehicle: Element) -> float:
    return float(vehicle.attrib["depart"])
