format: 1
name: "Row 1 Avenue, Column 1 Street to Column 3 Street"
cycle_s: 100

car:
  speed_mps: 17.8816
  flow_vph: {outbound: 536, inbound: 547}
  lanes: 2

bus:
  speed_mps: 14.3  # assumed
  dwell_s: 20  # assumed
  headway_s: 600
  service: ["07:00", "08:00"]  # assumed
  lane: exclusive  # assumed

intersections:
  - name: Column 1 Street
    id: "1"
    position_m: 0
    green_s: {outbound: [[0, 36.1]], inbound: [[82.2, 19.1]]}
    offset_s: 46.4
    amber_s: 4
    all_red_s: 2
    min_green_s: 4
    pedestrian_s: 0
    min_cycle_s: 71.43
    left_turn: {outbound: {split_s: 17, order: lag}, inbound: {split_s: 17.8, order: lead}}
    stop: far  # assumed
    flow_vph: {outbound: 531, inbound: 576}
    join_vph: {outbound: null, inbound: 55}
    cross: {flow_vph: 204, lanes: 2, green_s: [[55.4, 80.2]]}
  - name: Column 2 Street
    id: "2"
    position_m: 538
    green_s: {outbound: [[84.5, 27.6]], inbound: [[0, 42.3]]}
    offset_s: 58.1
    amber_s: 4
    all_red_s: 2
    min_green_s: 4
    pedestrian_s: 0
    min_cycle_s: 73.53
    left_turn: {outbound: {split_s: 15.5, order: lead}, inbound: {split_s: 14.7, order: lag}}
    stop: far  # assumed
    flow_vph: {outbound: 501, inbound: 510}
    join_vph: {outbound: 58, inbound: 61}
    cross: {flow_vph: 220, lanes: 2, green_s: [[57.9, 82.5]]}
  - name: Column 3 Street
    id: "3"
    position_m: 760.2
    green_s: {outbound: [[82.8, 20.3]], inbound: [[0, 33.7]]}
    offset_s: 69.8
    amber_s: 4
    all_red_s: 2
    min_green_s: 4
    pedestrian_s: 0
    min_cycle_s: 74.63
    left_turn: {outbound: {split_s: 17.2, order: lead}, inbound: {split_s: 13.4, order: lag}}
    stop: far  # assumed
    car_speed_mps: {outbound: 13.4112, inbound: null}
    flow_vph: {outbound: 576, inbound: 555}
    join_vph: {outbound: 66, inbound: null}
    cross: {flow_vph: 218, lanes: 2, green_s: [[50, 80.8]]}

source:
  kind: utdf
  path: UTDF.csv
  route: {outbound: ["1", "2", "3"], inbound: ["3", "2", "1"]}

assumed:
  - "bus.speed_mps: 80% of the cars' speed"
  - "bus.dwell_s: 20 s at each stop"
  - "bus.service: buses enter from 07:00 to 08:00"
  - "bus.lane: buses have a lane of their own"
  - "intersections.stop: a far-side stop at every signal, each way"
