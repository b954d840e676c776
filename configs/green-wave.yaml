# The paper's third example formula: green at one signal is followed by green at the next.
network:
  time_step: 15
  links:
    entry: {to: west, capacity: 40, saturation_flow: 20, turns: {middle: 0.75}}
    side: {to: west, capacity: 40, saturation_flow: 10}
    middle: {from: west, to: east, capacity: 50, saturation_flow: 20}
    cross: {to: east, capacity: 40, saturation_flow: 10}
  intersections:
    west: {phases: {main: [entry], side: [side]}}
    east: {phases: {main: [middle], cross: [cross]}}
demand:
  - {entry: 8, side: 3, cross: 4}
spec:
  - G (green(entry) -> X green(middle))
  # Every approach is served, so neither signal can rest in one phase.
  - max_red(entry, 2)
  - max_red(side, 3)
  - max_red(cross, 3)
partition:
  cuts: {}  # the spec reads no queue, so one box is enough
