# A junction in an engineer's own numbers: hourly volumes, seconds and metres.
network:
  time_step: 2 s
  links:
    west: {to: J, lanes: 2, length: 200 m, saturation_flow: 1800 veh/h/lane}
    east: {to: J, lanes: 2, length: 200 m, saturation_flow: 1800 veh/h/lane}
    north: {to: J, lanes: 1, length: 150 m, saturation_flow: 1700 veh/h}
    south: {to: J, lanes: 1, length: 150 m, saturation_flow: 1700 veh/h}
  intersections:
    J: {phases: {main: [west, east], side: [north, south]}}
demand:
  - west: {mean: 1200 veh/h}
    east: {mean: 1000 veh/h}
    north: {mean: 350 veh/h}
    south: {mean: 250 veh/h}
initial: {default: 0}
spec:
  - min_green(J, 15 s)
  - max_red(north, 1 min)
  - for each link L: G queue(L) <= 100 m
