# The paper's second example formula: a link gets green infinitely often.
# The side street is served again and again, though the main road must keep its queue short.
network:
  time_step: 15
  links:
    main: {to: signal, capacity: 40, saturation_flow: 20}
    side: {to: signal, capacity: 40, saturation_flow: 10}
  intersections:
    signal: {phases: {main: [main], side: [side]}}
demand:
  - {main: 10, side: 3}
initial: {main: 20}
spec:
  - G F green(side)  # sets no deadline; max_red(side, 4) would
  - G queue(main) <= 20
partition:
  cuts: {main: [10, 20]}
