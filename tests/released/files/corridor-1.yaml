# Every key of format 1. Users hold files like this one, so it is never edited.
format: 1
name: Every key
cycle_s: 120
amber_s: 4
all_red_s: 1
min_green_s: 6
pedestrian_s: 18
approach_m: 250
clock: shared

car:
  speed_mps: {outbound: 14, inbound: 13}
  speed_limit_mps: 16
  flow_vph: 600
  lanes: 2
  saturation_vphpl: 1800
  occupancy: 1.2

bus:
  speed_mps: 11
  dwell_s: {outbound: 20, inbound: 24}
  entries: {outbound: ["07:05", "07:20:30"], inbound: ["07:10"]}
  headway_s: null
  service: ["07:00", "09:00"]
  lane: mixed
  dwell_sd_s: 6
  entry_sd_s: 45
  accel_mps2: 1.1
  decel_mps2: 1.4
  length_m: 18
  near_stop_m: 8
  far_stop_m: 45
  occupancy: 70

cross: {flow_vph: 150, lanes: 1}

intersections:
  - {name: West Gate, position_m: 0, red_s: 55, offset_s: 0, stop: {outbound: near, inbound: far}}
  - name: Market Square
    id: "12"
    position_m: {outbound: 400, inbound: 425}
    cycle_s: 60
    green_s: {outbound: [[50, 20]], inbound: [[0, 20]]}
    offset_s: 17.5
    offset_locked: true
    controller: C2
    amber_s: 3
    all_red_s: 2
    min_green_s: 5
    pedestrian_s: 15
    min_cycle_s: 55
    left_turn: {outbound: {split_s: 10, order: lead, locked: false}, inbound: null}
    stop: {outbound: far, inbound: none}
    stop_locked: {outbound: false, inbound: true}
    move_cost: 2.5
    dwell_s: 30
    car_speed_mps: 12
    bus_speed_mps: 10
    lanes: 3
    flow_vph: {outbound: 700, inbound: 650}
    join_vph: {outbound: 120, inbound: 0}
    cross: {flow_vph: 220, lanes: 2, green_s: [[22, 48]]}

midblock_stops:
  - {name: Library, position_m: 200, direction: inbound, dwell_s: 15}

source:
  kind: utdf
  path: models/UTDF.csv
  route: {outbound: ["11", "12"], inbound: ["12", "11"]}

assumed:
  - "bus.dwell_s: not surveyed"
