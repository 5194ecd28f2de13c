# conda env create -f environment.yml, then: conda activate busband && snakemake --cores all
name: busband
channels: [conda-forge]
dependencies:
  - python>=3.11,<3.14
  - pip
  - pip:
      - -r requirements.txt
      - -e .
