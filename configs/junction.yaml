# A main road that crosses a side street, in bare steps and vehicles, with no lost time.
network:
  time_step: 10  # seconds
  links:
    west: {to: J, capacity: 40, saturation_flow: 8}
    east: {to: J, capacity: 40, saturation_flow: 8}
    north: {to: J, capacity: 20, saturation_flow: 4}
    south: {to: J, capacity: 20, saturation_flow: 4}
  intersections:
    J: {phases: {main: [west, east], side: [north, south]}}
demand:
  - {west: 3.5, east: 3, north: 1.25, south: 1}
initial: {default: 4}
spec:
  - min_green(J, 2)
  - max_red(north, 6)
  - G (queue(west) <= 24 & queue(east) <= 24)
  - G (queue(north) <= 12 & queue(south) <= 12)
