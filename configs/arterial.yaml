# Two coordinated signals on a main road, 400 m apart, with lost time and travel time.
network:
  time_step: 2 s
  links:
    west: {to: A, lanes: 2, length: 300 m, saturation_flow: 1800 veh/h/lane, lost_time: 5 s, turns: {middle: 0.9}}
    north_a: {to: A, lanes: 1, length: 150 m, saturation_flow: 1800 veh/h/lane, lost_time: 4 s, turns: {middle: 0.3}}
    middle: {from: A, to: B, lanes: 2, length: 400 m, speed: 50 km/h, saturation_flow: 1800 veh/h/lane, lost_time: 5 s}
    north_b: {to: B, lanes: 1, length: 150 m, saturation_flow: 1800 veh/h/lane, lost_time: 4 s}
  intersections:
    A: {phases: {main: [west], side: [north_a]}}
    B: {phases: {main: [middle], side: [north_b]}}
demand:
  - {west: 1440 veh/h, north_a: 360 veh/h, north_b: 450 veh/h}
initial: {default: 2}
coordinate:
  - {signals: [A, B], cycle: [50 s, 90 s]}
spec:
  - min_green(A, 12 s) & min_green(B, 12 s)
  - G queue(west) <= 75 m
  - G queue(middle) <= 40 m   # a green wave keeps it short
  - G (queue(north_a) <= 60 m & queue(north_b) <= 60 m)
