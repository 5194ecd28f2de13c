format: 2
name: Detailed
units: us
outbound_heading: EB
cycle_s: 100
all_red_s: 2
min_green_s: 5
period_s: 900

car:
  speed_mps: 14  # 31 mph

bus:
  speed_mps: 11  # 25 mph
  dwell_s: 20
  scheduled_s: 150
  lines:
    - {name: Local, headway_s: 600}
    - {name: Express, entries: ["07:05", "07:35"], skips: [D2]}

priority:
  lockout_s: 90

intersections:
  - name: D1
    position_m: 0  # 0 ft
    offset_s: 0
    stop: near
    stop_m: 15  # 49 ft
    berths: 2
    flow_vph: 300
    priority: {early_green_s: 5}
    control: coordinated
    reference: {phases: [2, 6], event: first_green}
    phases:
      - {id: 1, ring: 1, barrier: 1, split_s: 15}
      - {id: 2, ring: 1, barrier: 1, split_s: 40}
      - {id: 3, ring: 1, barrier: 2, split_s: 15}
      - {id: 4, ring: 1, barrier: 2, split_s: 30}
      - {id: 5, ring: 2, barrier: 1, split_s: 20}
      - {id: 6, ring: 2, barrier: 1, split_s: 35}
      - {id: 8, ring: 2, barrier: 2, split_s: 45, pedestrian_s: 22}
    lane_groups:
      - {approach: outbound, lanes: 1, storage_m: 60, movements: [
          {turn: left, volume_vph: 100, protected: [5]}]}
      - {approach: outbound, lanes: 2, saturation_vphpl: 1600, movements: [
          {turn: through, volume_vph: 600, protected: [2]},
          {turn: right, volume_vph: 200, protected: [2]}]}
      - {approach: inbound, lanes: 1, storage_m: 50, movements: [
          {turn: left, volume_vph: 80, protected: [1]}]}
      - {approach: inbound, lanes: 2, movements: [
          {turn: through, volume_vph: 500, protected: [6]}]}
      - {approach: left_side, lanes: 1, movements: [
          {turn: left, volume_vph: 60, protected: [3]}]}
      - {approach: left_side, lanes: 1, movements: [
          {turn: through, volume_vph: 150, protected: [8]},
          {turn: right, volume_vph: 50, protected: [8]}]}
      - {approach: right_side, lanes: 1, movements: [
          {turn: through, volume_vph: 120, protected: [4]},
          {turn: right, volume_vph: 90, protected: [4]}]}
  - name: D2
    position_m: 400  # 1,312 ft
    green_s: [[10, 50]]
    offset_s: 10
    stop: far
    bay: {outbound: true, inbound: false}
    friction_s: 2
    order_locked: true
    phases:
      - {id: 1, ring: 1, barrier: 1, split_s: 15}
      - {id: 2, ring: 1, barrier: 1, split_s: 40}
      - {id: 3, ring: 1, barrier: 2, split_s: 15}
      - {id: 4, ring: 1, barrier: 2, split_s: 30}
      - {id: 5, ring: 2, barrier: 1, split_s: 20}
      - {id: 6, ring: 2, barrier: 1, split_s: 35}
      - {id: 8, ring: 2, barrier: 2, split_s: 45, pedestrian_s: 22}
    lane_groups:
      - {approach: outbound, lanes: 1, storage_m: 60, movements: [
          {turn: left, volume_vph: 100, protected: [5]}]}
      - {approach: outbound, lanes: 2, saturation_vphpl: 1600, movements: [
          {turn: through, volume_vph: 600, protected: [2]},
          {turn: right, volume_vph: 200, protected: [2]}]}
      - {approach: inbound, lanes: 1, storage_m: 50, movements: [
          {turn: left, volume_vph: 80, protected: [1]}]}
      - {approach: inbound, lanes: 2, movements: [
          {turn: through, volume_vph: 500, protected: [6]}]}
      - {approach: left_side, lanes: 1, movements: [
          {turn: left, volume_vph: 60, protected: [3]}]}
      - {approach: left_side, lanes: 1, movements: [
          {turn: through, volume_vph: 150, protected: [8]},
          {turn: right, volume_vph: 50, protected: [8]}]}
      - {approach: right_side, lanes: 1, movements: [
          {turn: through, volume_vph: 120, protected: [4]},
          {turn: right, volume_vph: 90, protected: [4]}]}
  - name: Counted
    position_m: 750  # 2,461 ft
    red_s: 45
    offset_s: 60
    stop: near
    lane_groups:
      - {approach: inbound, lanes: 2, movements: [
          {turn: through, volume_vph: 450},
          {turn: left, volume_vph: 40}]}
