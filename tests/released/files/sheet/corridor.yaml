format: 1
name: street
cycle_s: 90

car:
  speed_mps: 15.6464

bus:
  speed_mps: 11.176
  dwell_s: 20  # assumed
  entries: ["07:02", "07:12", "07:24"]

intersections:
  - name: First Avenue
    position_m: 0
    red_s: 40
    offset_s: 0
    stop: {outbound: near, inbound: far}
  - name: Second Avenue
    position_m: 365.76
    red_s: 45
    offset_s: 20
    stop: {outbound: far, inbound: near}
  - name: Third Avenue
    position_m: 883.92
    red_s: 35
    offset_s: 55
    stop: {outbound: near, inbound: none}

assumed:
  - "bus.dwell_s: 20 s at each stop"
