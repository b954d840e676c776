import math
import subprocess
import sys

import pytest
from hypothesis import find, given
from hypothesis import strategies as st

from symtraffic import testing
from symtraffic.config.loader import load_text
from symtraffic.config.writer import problem_text

FEATURES = {
    "diverge": lambda network: any(len(link.turns) > 1 for link in network.links.values()),
    "merge": lambda network: any(len(feeders) > 1 for feeders in network.feeders.values()),
    "two-link cycle": lambda network: any(
        set(network.feeders[name]) & set(link.turns) for name, link in network.links.items()
    ),
    "short link": lambda network: any(map(network.is_short, network.links)),
    "all red": lambda network: any(() in each.phases.values() for each in network.intersections.values()),
    "uneven supply": lambda network: any(
        share.numerator > 1 for each in network.intersections.values() for share in each.supply.values()
    ),
}


@pytest.mark.parametrize("feature", FEATURES)
def test_networks_have_each_awkward_feature(feature):
    assert FEATURES[feature](find(testing.networks(), FEATURES[feature]))


@given(st.one_of(testing.problems(max_intersections=3, bursty=True), testing.problems(gridded=False)))
def test_problems_are_valid_files(problem):
    loaded = load_text(problem_text(problem))
    assert (loaded.network, loaded.demand, loaded.initial) == (problem.network, problem.demand, problem.initial)
    assert loaded.partition.size == problem.partition.size


@given(st.data())
def test_demands_and_partitions_suit_their_network(data):
    network = data.draw(testing.networks())
    demand = data.draw(testing.demands(network, bursty=True))
    partition = data.draw(testing.partitions(network, gridded=False))
    assert demand.bursts
    assert all(box[link].low == 0 for box in demand.boxes for link in demand.bursts)
    volume = sum(math.prod(map(len, box.values())) for box in partition.boxes)
    assert volume == math.prod(map(len, partition.axes.values()))


def test_the_checks_work_without_hypothesis_and_the_strategies_say_what_is_missing():
    program = (
        "import sys; sys.modules['hypothesis'] = None; import symtraffic.testing as t; print('loaded'); t.networks()"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "loaded\n"
    assert "pip install 'symtraffic[testing]'" in done.stderr
