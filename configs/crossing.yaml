# The junction of the README and the tutorial: a main road that crosses a side street.
network:
  time_step: 5 s
  links:
    west: {to: J, lanes: 2, length: 150 m, saturation_flow: 1800 veh/h/lane, lost_time: 4 s}
    east: {to: J, lanes: 2, length: 150 m, saturation_flow: 1800 veh/h/lane, lost_time: 4 s}
    north: {to: J, lanes: 1, length: 150 m, saturation_flow: 1800 veh/h/lane, lost_time: 4 s}
    south: {to: J, lanes: 1, length: 150 m, saturation_flow: 1800 veh/h/lane, lost_time: 4 s}
  intersections:
    J: {phases: {main: [west, east], side: [north, south]}}
demand:
  - {west: 1260 veh/h, east: 1080 veh/h, north: 450 veh/h, south: 360 veh/h}
initial: {default: 30 m}
spec:
  - min_green(J, 15 s)
  - max_red(north, 1 min)
  - for each link L: G queue(L) <= 90 m
