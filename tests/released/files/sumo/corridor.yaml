format: 1
name: Main
cycle_s: 90
approach_m: 196

car:
  speed_mps: 13.89
  speed_limit_mps: 13.89

bus:
  speed_mps: 13.89
  dwell_s: 20
  entries: {outbound: ["00:00", "00:03:20", "00:06:40"], inbound: ["00:00", "00:05"]}  # assumed
  lane: mixed
  dwell_sd_s: 0
  accel_mps2: 1.2
  decel_mps2: 4
  length_m: 12
  near_stop_m: 10
  far_stop_m: 41.2

intersections:
  - name: Side 1
    id: "1"
    position_m: {outbound: 0, inbound: 11.2}
    green_s: [[0, 45]]
    offset_s: 0
    amber_s: 3
    all_red_s: 0
    min_cycle_s: 16
    car_speed_mps: 13.89
    bus_speed_mps: 13.89
    lanes: 2
    flow_vph: {outbound: 363.2, inbound: 242.1}  # assumed
    join_vph: 0  # assumed
    cross: {flow_vph: 121.1, lanes: 1, green_s: [[45, 90]]}  # assumed
  - name: Side 2
    id: "2"
    position_m: {outbound: 300, inbound: 311.2}
    green_s: [[0, 45]]
    offset_s: 0
    amber_s: 3
    all_red_s: 0
    min_cycle_s: 16
    stop: {outbound: near, inbound: far}
    dwell_s: {outbound: 15, inbound: 20}
    car_speed_mps: 13.89
    bus_speed_mps: 13.89
    lanes: 2
    flow_vph: {outbound: 484.2, inbound: 242.1}  # assumed
    join_vph: {outbound: 121.1, inbound: 0}  # assumed
    cross: {flow_vph: 0, lanes: 1, green_s: [[45, 90]]}  # assumed
  - name: Side 3
    id: "3"
    position_m: {outbound: 700, inbound: 711.2}
    green_s: [[0, 45]]
    offset_s: 0
    amber_s: 3
    all_red_s: 0
    min_cycle_s: 16
    car_speed_mps: 13.89
    bus_speed_mps: 13.89
    lanes: 2
    flow_vph: {outbound: 484.2, inbound: 242.1}  # assumed
    join_vph: 0  # assumed
    cross: {flow_vph: 0, lanes: 1, green_s: [[45, 90]]}  # assumed

midblock_stops:
  - {name: middle, position_m: 461.2, direction: outbound, dwell_s: 25}

source:
  kind: sumo
  path: town.sumocfg
  route: {outbound: [e0, e1, e2, e3], inbound: [w3, w2, w1, w0]}  # assumed

assumed:
  - "source.route: the way back was found, from edge w3 to edge w0"
  - "intersections.flow_vph: counts the vehicles that depart from 0 s to 595 s, as SUMO routes them"
  - "intersections.join_vph: includes vehicles that start or turn in between two signals"
  - "intersections.cross: each signal's most heavily loaded side street stands for both"
  - "bus.entries: departure plus a free drive and the dwells on the way to the corridor"
  - "bus.near_stop_m and far_stop_m: one distance for each side, the median today"
