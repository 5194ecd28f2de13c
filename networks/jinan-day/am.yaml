# Jinan's BRT line 2 in the morning peak, as one period of the example in docs/whole-day.md.
# The street and its stops are from Wu, Luo and Shi (2023). The demand is invented.
format: 1
name: Jinan BRT line 2, with invented demand
cycle_s: 150
amber_s: 3
approach_m: 220

car:
  speed_mps: 15
  flow_vph: {outbound: 850, inbound: 500}
  lanes: 2

bus:
  speed_mps: 11
  dwell_s: {outbound: 32, inbound: 18}
  entries: ["07:00", "07:12", "07:24", "07:36", "07:48"]
  occupancy: 70

intersections:
  - {name: Beiyuan Street,    position_m: 0,    red_s: 95,  offset_s: 0,   stop: {outbound: near, inbound: far}}
  - {name: Huangtai Road,     position_m: 671,  red_s: 75,  offset_s: 44,  stop: {outbound: near, inbound: far}}
  - {name: Huayuan Road,      position_m: 1025, red_s: 103, offset_s: 66,  stop: {outbound: far,  inbound: near}}
  - {name: Lilongzhuang Road, position_m: 1723, red_s: 76,  offset_s: 78,  stop: {outbound: near, inbound: far}}
  - {name: South Shanda Road, position_m: 2099, red_s: 91,  offset_s: 14,  stop: {outbound: near, inbound: near}}
  - {name: Jiefang Road,      position_m: 2797, red_s: 90,  offset_s: 114, stop: {outbound: far,  inbound: far}}

assumed:
  - "Flows, speeds, dwell times, riders and the timetable are invented"
