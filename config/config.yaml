# What `snakemake --cores all` and `busband study` do. docs/study.md describes every key.

# Names of folders under networks/, or paths of corridor files.
corridors: [jinan]

# Whole days, each with one stop layout for all its periods. config/day.yaml has an example.
days: []

# The last four use the traffic model, the others the ideal one. current always runs.
schemes: [current, joint, stops_only, offsets_only, near, near_offsets, far, far_offsets, robust,
          retimed, current_priority, robust_priority]

# The time limit of retimed, which is `busband solve --retime`, in seconds. With null it counts
# its work as on the command line, and so gives the same plan every time.
retime_s: 120

# joint is solved once more with this safety margin before red, as joint_margin. 0 leaves it out.
margin_s: 1

# Options of `busband solve`, with underscores: for both models, then for each alone.
solve:
  solver: highs         # or gurobi
  seed: 0
  alpha: 0.45
  # max_moves: 3
  # move_budget: 5
  # cycle: "90:150"     # required where the signals share no cycle today
  # car_speeds: "13:16"
  # pace_change: 0.012
  # bus_speeds: "9:11"
  # left_order: true
  # bands: link
ideal:
  rho: 0.5
traffic:
  # rho: 0.67           # the default, but for retimed, which weighs people unless this is stated
  # max_equipped: 3     # signals with priority

simulation:
  seeds: auto           # of the traffic fleet, shared by all plans: 8, down to 3 in heavy traffic
  sweep_seeds: auto     # for the points of sweeps: half as many, but at least 3
  first_seed: 1
  backend: libsumo      # or traci, gui
  generated: false      # true replays a corridor imported from SUMO on a generated network

# Every value is predicted, and those under `confirm` are replayed in SUMO. null turns a sweep off.
sweeps:
  rho:       {values: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1], confirm: [0.3, 0.7]}
  bus_speed: {values: [9, 10, 11, 12, 13, 14], confirm: [9, 14]}         # m/s
  # The paper has those two. long_sweeps below has six more, and any of them may be added here.

# The same for the target `long`, which writes to results/<name>-long/.
long_sweeps:
  rho:
    values: [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5,
             0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1]
    confirm: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
  bus_speed:
    values: [9, 9.25, 9.5, 9.75, 10, 10.25, 10.5, 10.75, 11, 11.25, 11.5,
             11.75, 12, 12.25, 12.5, 12.75, 13, 13.25, 13.5, 13.75, 14]
    confirm: [9, 10, 11, 12, 13, 14]
  dwell_sd:             # s
    values: [0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20]
    confirm: [0, 4, 8, 12, 16, 20]
  car_flow:             # times today's flow
    values: [0.25, 0.5, 0.75, 1, 1.125, 1.25, 1.375, 1.5]
    confirm: [0.25, 0.5, 0.75, 1, 1.25, 1.5]
  frontier:             # rho of the traffic model
    values: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
    confirm: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
  car_ceiling:          # times the published plan's car delay, or today's
    values: [0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 1]
    confirm: [0.6, 0.7, 0.8, 0.9, 1]
  moves:                # most stops moved
    values: [0, 1, 2, 3, 4, 5, 6, 8, 10, 12]
    confirm: [0, 1, 2, 3, 4, 5, 6, 8, 10, 12]
  levers:               # robust with no lever, then with each alone of those that are on
    values: [none, cycle, car_speeds, bus_speeds, left_order]
    confirm: [none, cycle, car_speeds, bus_speeds, left_order]
