# Jinan's BRT line 2 in the evening peak, as one period of the example in docs/whole-day.md.
# The street and its stops are from Wu, Luo and Shi (2023). The demand is invented.
format: 1
name: Jinan BRT line 2, with invented demand
cycle_s: 140
amber_s: 3
approach_m: 220

car:
  speed_mps: 13.5
  flow_vph: {outbound: 550, inbound: 850}
  lanes: 2

bus:
  speed_mps: 11
  dwell_s: {outbound: 20, inbound: 36}
  entries: ["17:00", "17:12", "17:24", "17:36", "17:48"]
  occupancy: 70

intersections:
  - {name: Beiyuan Street,    position_m: 0,    red_s: 89,  offset_s: 0,   stop: {outbound: near, inbound: far}}
  - {name: Huangtai Road,     position_m: 671,  red_s: 70,  offset_s: 41,  stop: {outbound: near, inbound: far}}
  - {name: Huayuan Road,      position_m: 1025, red_s: 96,  offset_s: 62,  stop: {outbound: far,  inbound: near}}
  - {name: Lilongzhuang Road, position_m: 1723, red_s: 71,  offset_s: 73,  stop: {outbound: near, inbound: far}}
  - {name: South Shanda Road, position_m: 2099, red_s: 85,  offset_s: 13,  stop: {outbound: near, inbound: near}}
  - {name: Jiefang Road,      position_m: 2797, red_s: 84,  offset_s: 106, stop: {outbound: far,  inbound: far}}

assumed:
  - "Flows, speeds, dwell times, riders and the timetable are invented"
  - "The timing is invented: the published one, scaled to this cycle"
