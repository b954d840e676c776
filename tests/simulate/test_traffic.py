import random
from fractions import Fraction

import numpy as np
import pytest

import symtraffic
from symtraffic.model import dynamics
from symtraffic.simulate.traffic import Traffic
from tests.paths import CASES, CORRIDOR


@pytest.mark.parametrize("path", [CORRIDOR, *sorted(CASES.glob("*.yaml"))], ids=lambda path: path.stem)
def test_arrays_follow_the_exact_dynamics(path):
    network, rng = symtraffic.load(path).network, random.Random(0)
    traffic = Traffic(network)
    for _ in range(40):
        queues = {name: link.capacity * Fraction(rng.randint(0, 8), 8) for name, link in network.links.items()}
        arrivals = {name: Fraction(rng.randint(0, 30), 3) for name in network.links}
        numbers = [rng.randrange(len(signal.phases)) for signal in network.intersections.values()]
        signals = {name: list(at.phases)[number] for (name, at), number in zip(network.intersections.items(), numbers)}
        moved = traffic.step(
            np.array([*queues.values()], float), np.array(numbers), np.array([*arrivals.values()], float)
        )
        after = dynamics.step(network, queues, signals, arrivals)
        unclamped = dynamics.unclamped_step(network, queues, signals, arrivals)
        expected = [
            (after[name], dynamics.outflow(network, queues, signals, name), unclamped[name] - after[name])
            for name in network.links
        ]
        np.testing.assert_allclose(np.transpose(moved), np.array(expected, float), atol=1e-11)
