# Jinan's BRT line 2 in the day between the peaks, as one period of the example in docs/whole-day.md.
# The street and its stops are from Wu, Luo and Shi (2023). The demand is invented.
format: 1
name: Jinan BRT line 2, with invented demand
cycle_s: 110
amber_s: 3
approach_m: 220

car:
  speed_mps: 15
  flow_vph: {outbound: 450, inbound: 450}
  lanes: 2

bus:
  speed_mps: 11
  dwell_s: {outbound: 16, inbound: 16}
  entries: ["12:00", "12:15", "12:30", "12:45"]
  occupancy: 30

intersections:
  - {name: Beiyuan Street,    position_m: 0,    red_s: 70,  offset_s: 0,   stop: {outbound: near, inbound: far}}
  - {name: Huangtai Road,     position_m: 671,  red_s: 55,  offset_s: 32,  stop: {outbound: near, inbound: far}}
  - {name: Huayuan Road,      position_m: 1025, red_s: 76,  offset_s: 48,  stop: {outbound: far,  inbound: near}}
  - {name: Lilongzhuang Road, position_m: 1723, red_s: 56,  offset_s: 57,  stop: {outbound: near, inbound: far}}
  - {name: South Shanda Road, position_m: 2099, red_s: 67,  offset_s: 10,  stop: {outbound: near, inbound: near}}
  - {name: Jiefang Road,      position_m: 2797, red_s: 66,  offset_s: 84,  stop: {outbound: far,  inbound: far}}

assumed:
  - "Flows, speeds, dwell times, riders and the timetable are invented"
  - "The timing is invented: the published one, scaled to this cycle"
