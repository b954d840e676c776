# A throughput goal: a long queue is soon discharged at the saturation flow.
# Green alone does not give that flow: the link downstream must have room, so the second signal has to help.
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
  - {entry: 10, side: 3, cross: 4}
spec:
  - G (queue(entry) >= 20 -> F[0:2] flow(entry) >= 20)
  - G F green(side)
  - G F green(cross)
partition:
  cuts: {entry: [10, 30], middle: [15, 20, 30]}
