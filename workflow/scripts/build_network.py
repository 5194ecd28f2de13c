from pathlib import Path

from busband import load_corridor
from busband.simulation.network import build_network
from busband.studies.jobs import logged

with logged(snakemake.log[0]):
    build_network(load_corridor(snakemake.input.corridor), Path(snakemake.output.network).parent)
