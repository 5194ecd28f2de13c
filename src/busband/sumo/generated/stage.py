"""A plan set up on its generated network, ready for runs."""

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
from busband.sumo.runner import Run

PROGRAM = "plan"


@dataclass(frozen=True)
class Stage:
    """`folder` is scratch, and `network` holds the built network."""

    street: Street
    folder: Path
    network: Path

    @classmethod
    def build(cls, street: Street, folder: Path, network: Path | None) -> "Stage":
        """Use `network` if given, unless the plan's speeds need a network of their own."""
        if network is None or street.plan.car_speeds_mps or street.plan.bus_speeds_mps:
            build_network(street.corridor, folder, street.plan)
            return cls(street, folder, folder)
        for name in (NET_FILE, STOPS_FILE):
            if not (network / name).is_file():
                raise InputError(f"{network}: is not a generated network; it has no {name}")
        return cls(street, folder, network.resolve())

    def run(
        self,
        folder: Path,
        *,
        style: Style,
        step_s: float,
        definitions: Iterable[Element],
        vehicles: Iterable[Element],
        spare_s: float,
        arguments: Sequence[str | Path] = (),
        cull: Sequence[str] = (),
    ) -> Run:
        """A run in `folder` that lasts until `spare_s` after the last departure, at the latest."""
        folder.mkdir(exist_ok=True)
        ordered = sorted(vehicles, key=lambda vehicle: float(vehicle.attrib["depart"]))
        first, last = (float(ordered[i].attrib["depart"]) if ordered else 0.0 for i in (0, -1))
        # A copy beside the run's files, because SUMO splits a list of paths at commas.
        stops = markup.read(self.network / STOPS_FILE, "busStop")
        additions = [*stops, *programs(self.street, PROGRAM, style), *definitions]
        options: list[str | Path] = ["-n", self.network / NET_FILE]
        options += ["-a", markup.write(folder / "plan.add.xml", "additional", additions)]
        options += ["-r", markup.write(folder / "demand.rou.xml", "routes", ordered)]
        options += [f"--begin={int(first)}", f"--step-length={step_s}"]
        options += ["--route-steps=0", "--time-to-teleport=1000"]
        return Run(folder, [*options, *arguments], last + spare_s, cull)
