# The paper's fourth example formula: whenever a queue reaches one level, it later falls to another.
network:
  time_step: 15
  links:
    north: {to: signal, capacity: 40, saturation_flow: 20}
    east: {to: signal, capacity: 40, saturation_flow: 20}
  intersections:
    signal: {phases: {north: [north], east: [east]}}
demand:
  - {north: 10, east: 5}
  - {north: 5, east: 10}
spec:
  - G (queue(north) >= 30 -> F queue(north) <= 10)
  - G (queue(east) >= 30 -> F queue(east) <= 10)
partition:
  cuts: {default: [10, 20, 30]}  # ">= 30" adds the cell [30, 30]
