"""Print how long a controller takes to load, and its median `step` in a closed loop under random demand.

python -m bench.study.stepping FILE CONTROLLER
"""

import json
import statistics
import sys

import numpy as np

from symtraffic import Controller
from symtraffic.config.loader import load
from symtraffic.simulate.arrivals import drawn_arrivals
from symtraffic.simulate.closed_loop import starting_queues
from symtraffic.simulate.traffic import QueueModel
from symtraffic.stopwatch import Stopwatch

STEPS = 50


def main(file: str, saved: str) -> None:
    problem, watch = load(file), Stopwatch()
    with watch.stage("load"):
        controller = Controller.load(saved)
        memory = controller.start()
    network, traffic = problem.network, QueueModel(problem.network)
    street = traffic.start(starting_queues(problem, "random", 0, controller))
    steps = Stopwatch()
    for number, arrivals in enumerate(drawn_arrivals(problem, STEPS, 0)):
        measured = dict(zip(network.links, street.queues.tolist()))
        with steps.stage(str(number)):
            shown, memory = controller.step(memory, measured)
        phases = [list(intersection.phases).index(shown[name]) for name, intersection in network.intersections.items()]
        street = traffic.step(street, np.array(phases), arrivals).street
    print(json.dumps({"controller_load": watch.seconds["load"], "step": statistics.median(steps.seconds.values())}))


if __name__ == "__main__":
    main(*sys.argv[1:])
