# The paper's first example formula: a queue eventually falls to a bound, and stays there.
# The main road runs through two signals. Its second link may start full, so "G" alone could not hold.
network:
  time_step: 15
  links:
    entry: {to: west, capacity: 40, saturation_flow: 20, turns: {middle: 0.75}}
    side: {to: west, capacity: 40, saturation_flow: 10, turns: {middle: 0.5}}
    middle: {from: west, to: east, capacity: 50, saturation_flow: 20}
    cross: {to: east, capacity: 40, saturation_flow: 10}
  intersections:
    west: {phases: {main: [entry], side: [side]}}
    east: {phases: {main: [middle], cross: [cross]}}
demand:
  - {entry: 8, side: 3, cross: 4}
spec:
  - F G queue(middle) <= 30
  # Without these lines, holding the main road at red would do.
  - G F green(entry)
  - G F green(cross)
partition:
  cuts: {middle: [10, 20, 30, 40]}
