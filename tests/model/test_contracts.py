from fractions import Fraction
from random import Random

from hypothesis import given, settings
from hypothesis import strategies as st

from symtraffic.model.contracts import Contracts, part_plant, settled_reliance
from symtraffic.model.demand import Demand
from symtraffic.model.dynamics import step
from symtraffic.model.partition import Axis, Cut
from symtraffic.model.reach import ReachBound
from symtraffic.testing import networks
from symtraffic.testing.draws import draw_arrivals, draw_conditions, draw_signals
from symtraffic.testing.generate import random_demand
from tests.model.roads import DIVERGE, any_queues, spans_of, varied_networks

NO_DEMAND = Demand(({},))


@settings(max_examples=300)
@given(networks(max_intersections=4) | varied_networks, st.builds(Random, st.integers()), st.booleans())
def test_a_parts_plant_covers_the_true_step_while_promises_hold(network, rng, settled):
    demand, queues = random_demand(rng, network), any_queues(rng, network)
    signals = draw_signals(rng, network, network.intersections)

    def some(promises):
        return {name: promise for name, promise in promises.items() if rng.random() < 0.8}

    # The tightest promises that this step keeps.
    contracts = Contracts(
        queue={} if settled else some({name: (queue,) for name, queue in queues.items()}),
        settled=some(queues if settled else dict.fromkeys(queues, Fraction(0))),
    )
    part = rng.sample(list(network.intersections), rng.randint(1, max(1, len(network.intersections) - 1)))
    plant = part_plant(network, demand, part, contracts)
    surroundings = (plant.settled if settled and plant.settled else plant.cycle)[0]

    drawn = rng.randrange(len(demand.boxes))
    arrivals = draw_arrivals(rng, demand.boxes[drawn], {}, network.links)
    after = step(network, queues, signals, arrivals, draw_conditions(rng, network, network.links))
    links = plant.network.links
    axes = {name: Axis(links[name].capacity).with_cuts([Cut(queues[name], False), Cut(queues[name])]) for name in links}
    spans = spans_of({name: [axes[name].cell_of(queues[name])] for name in links})
    for name in links:
        bounds = (ReachBound(plant, axes, name, signals, surroundings, upper=upper) for upper in (False, True))
        low, high = (bound.values(spans)[drawn][0] for bound in bounds)
        assert low <= after[name] <= high


def test_promises_become_arrivals_downstream_and_exit_limits_upstream():
    queue = {"left": (Fraction(38),), "right": (Fraction(10),)}
    contracts = Contracts(1, queue, {}, {"left": Fraction(36)})
    upstream, downstream = (part_plant(DIVERGE, NO_DEMAND, [name], contracts) for name in "ab")
    most = DIVERGE.links["entry"].saturation_flow
    assert downstream.cycle[0].arrivals == ({"left": (0, most / 4), "right": (0, most / 2)},)
    assert upstream.cycle[0].exit_limits == {("entry", "go"): 8}
    assert upstream.settled[0].exit_limits == {("entry", "go"): 16}
    assert [settled_reliance(DIVERGE, part, contracts) for part in ("a", "b", "ab")] == [{"left"}, set(), set()]
