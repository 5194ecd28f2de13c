# The example of docs/whole-day.md: snakemake --cores all --configfile config/day.yaml
corridors: []
days:
  - name: jinan-day
    periods: [jinan-day/am.yaml, jinan-day/midday.yaml, jinan-day/pm.yaml]
    hours: [3, 7, 3]
