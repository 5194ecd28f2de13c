from pathlib import Path

from busband.formats.corridor_file import load_corridor
from busband.studies.jobs import logged
from busband.sumo.generated.network import build_network

with logged(snakemake.log[0]):
    build_network(load_corridor(snakemake.input.corridor), Path(snakemake.output.network).parent)
