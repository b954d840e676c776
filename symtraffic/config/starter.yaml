# yaml-language-server: $schema=symtraffic.schema.json
#
# A main road through two signals, each with a side street:
#
#              north1             north2
#                |                  |
#     west ---> first --middle--> second --->
#
#   symtraffic check FILE                                   describe the problem
#   symtraffic run FILE                                     find a controller, and write a report
#   symtraffic run FILE params.arrivals=1500veh/h           change a value for one run
#   symtraffic sweep FILE params.limit=40m,60m,90m          try several

# Your own values, for use anywhere below.
params:
  arrivals: 1200 veh/h
  limit: 90 m

network:
  time_step: 2 s  # the controller decides this often
  links:
    # A link is a road that queues at the intersection `to`. One without `from` enters from outside.
    west:
      to: first
      lanes: 2
      length: 200 m
      saturation_flow: 1800 veh/h/lane  # what a green lets through
      lost_time: 4 s                    # of each green: the yellow and all-red before it, and the start-up
      turns: {middle: 0.9}              # the share that goes on to each link; the rest leaves the network
    middle:
      from: first
      to: second
      lanes: 2
      length: 300 m
      speed: 50 km/h                    # gives the travel time; or write `travel_time: 22 s`
      saturation_flow: 1800 veh/h/lane
      lost_time: 4 s
    north1: {to: first, lanes: 1, length: 150 m, saturation_flow: 1700 veh/h, lost_time: 4 s, turns: {middle: 0.3}}
    north2: {to: second, lanes: 1, length: 150 m, saturation_flow: 1700 veh/h, lost_time: 4 s}
  intersections:
    # In each step, each intersection shows one phase: the links that have green.
    first:
      phases: {main: [west], side: [north1]}
    second:
      phases: {main: [middle], side: [north2]}

# The most that arrives, evenly spread. For random arrivals, write `{mean: 300 veh/h}`.
demand:
  - west: ${params.arrivals}
    north1: 300 veh/h
    north2: 400 veh/h

# The longest queue at the start. Without this key, links may start full.
initial: {default: 30 m}

# What must hold, in linear temporal logic. G: always. F: eventually.
spec:
  # No queue grows longer than the limit.
  - for each link L: G queue(L) <= ${params.limit}
  # A green lasts at least 12 s, its lost time included.
  - for each intersection V: min_green(V, 12 s)
  # Neither side street has more than a minute of red.
  - for each link L in north*: max_red(L, 1 min)

# To prove a timing that you already have:
# plan:
#   first: {phases: [main: 36 s, side: 24 s]}
#   second: {phases: [main: 36 s, side: 24 s], offset: 22 s}

# solver:
#   time_limit: 60      # seconds
#   memory_limit: 4000  # MB
