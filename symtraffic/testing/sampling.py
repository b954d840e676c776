"""Sampled checks of what every guarantee rests on: the signs of Theorem 1, and the reach bounds.

A link's next queue depends on its neighbourhood alone, so each link is sampled on its own.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from random import Random

import numpy as np

from symtraffic.model.demand import Demand
from symtraffic.model.dynamics import Conditions, Signals, step
from symtraffic.model.network import Network
from symtraffic.model.numbers import ONE, ZERO, Interval, number_text
from symtraffic.model.partition import CellBox, Cut, Partition
from symtraffic.model.plant import Plant
from symtraffic.model.reach import ReachBound, starting_up
from symtraffic.model.street import Street
from symtraffic.problem import Problem
from symtraffic.testing.draws import (
    draw_ages,
    draw_arrivals,
    draw_between,
    draw_box,
    draw_conditions,
    draw_moving,
    draw_queue,
    draw_signals,
)

FULLY_SAMPLED_LINKS = 32
"""A larger network shares out the samples of this many links, with at least one for each."""


def check_problem(problem: Problem, samples: int, seed: int) -> list[str]:
    """The faults that both checks find."""
    return [
        *check_monotonicity(problem.network, samples=samples, seed=seed),
        *check_abstraction(problem.network, problem.demand, problem.partition, samples=samples, seed=seed),
    ]


def check_monotonicity(network: Network, *, samples: int = 100, seed: int = 0) -> list[str]:
    """Raise one queue at a time, and describe the first move against Theorem 1 on each link.

    A short link need not be monotone in its own queue, and no bound counts on that, so it is no fault.
    Vehicles that enter a link with a travel time count at once, as they do in its bounds.
    """
    rng, count = Random(seed), _samples_a_link(network, samples)
    return [fault for link in network.links if (fault := next(_wrong_signs(rng, network, link, count), None))]


def check_abstraction(
    network: Network, demand: Demand, partition: Partition | None = None, *, samples: int = 100, seed: int = 0
) -> list[str]:
    """Take true steps from random boxes, and describe the first that leaves the reach bounds on each link.

    Without a `partition`, every link is cut into quarters.
    """
    if partition is None:
        quarters = {name: [Cut(link.capacity * n / 4) for n in (1, 2, 3)] for name, link in network.links.items()}
        partition = Partition.whole(network).with_cuts(quarters)
    rng, count, plant = Random(seed), _samples_a_link(network, samples), Plant.whole(network, demand)
    return [fault for link in network.links if (fault := next(_escapes(rng, plant, partition, link, count), None))]


def _wrong_signs(rng: Random, network: Network, link: str, count: int) -> Iterator[str]:
    local, short = _local(network, link), network.is_short(link)
    names = list(local.links)
    rising = {link, *network.links[link].turns, *network.feeders[link]}
    falling = {target for feeder in network.feeders[link] for target in network.links[feeder].turns} - {link}
    # Only a road that returns to its own intersection can have both signs.
    raised = [name for name in names if (name in rising) != (name in falling) and not (short and name == link)]
    for _ in range(count if raised else 0):
        signals = draw_signals(rng, network, _ends(network, link))
        queues = {name: draw_between(rng, Interval(ZERO, network.links[name].capacity)) for name in names}
        name = rng.choice(raised)
        higher = draw_between(rng, Interval(queues[name], network.links[name].capacity))
        conditions = draw_conditions(rng, network, names)
        travelled = (each for each in names if each in network.most_moving)
        moving = {each: draw_moving(rng, network, each, network.links[each].capacity) for each in travelled}
        street = Street(local, queues, draw_ages(rng, network, names), moving)
        starts, now = (queues, {**queues, name: higher}), street.conditions(conditions)
        before, after = (step(network, start, signals, {}, now, [link])[link] for start in starts)
        if after < before if name in rising else after > before:
            yield (
                f"link {link}: raising the queue of {name} to {number_text(higher)} moves its next queue the wrong "
                f"way, from {number_text(before)} to {number_text(after)}, "
                f"at {_situation(street, signals, conditions)}"
            )


def _escapes(rng: Random, plant: Plant, partition: Partition, link: str, count: int) -> Iterator[str]:
    network, (surroundings,), local = plant.network, plant.cycle, _local(plant.network, link)
    elsewhere = {name: next(iter(each.phases)) for name, each in local.intersections.items()}
    boxes_under = defaultdict(list)
    for _ in range(count):
        signals = draw_signals(rng, network, _ends(network, link))
        ages = draw_ages(rng, network, starting_up(network, link, signals))
        boxes_under[tuple(signals.items()), tuple(ages.items())].append(draw_box(rng, partition, local.links))
    for (phases, counted), boxes in boxes_under.items():
        signals, ages = dict(phases), dict(counted)
        spans = {name: (_ends_of(boxes, name, 0), _ends_of(boxes, name, -1)) for name in local.links}
        bound = functools.partial(ReachBound, plant, partition.axes, link, signals, surroundings, ages)
        lows, highs = (bound(upper=upper).values(spans) for upper in (False, True))
        for index, box in enumerate(boxes):
            drawn = rng.randrange(len(surroundings.arrivals))
            estimates = {name: draw_queue(rng, partition.axes[name], box[name]) for name in local.links}
            street = _street_above(rng, plant, Street(local, estimates, ages))
            demand, burst = surroundings.arrivals[drawn], plant.bursts.get(link, ZERO)
            own_burst = burst - plant.moving.get(link, ZERO)
            allowance = min(own_burst, estimates[link] + burst - _vehicles(street, link))
            arrivals = draw_arrivals(rng, demand, {link: allowance}, [link])[link]
            conditions = draw_conditions(rng, network, [link, *network.feeders[link]])
            haste = {link: draw_between(rng, Interval(ZERO, ONE))} if link in plant.moving else {}
            after = street.after(elsewhere | signals, {link: arrivals}, conditions, haste)
            queue = estimate = after.queues[link]
            if burst:
                estimate = _vehicles(after, link) + min(own_burst, allowance + demand[link].high - arrivals) - burst
            low, high = lows[drawn][index], highs[drawn][index]
            if queue < low or estimate > high:
                yield (
                    f"link {link}: with {number_text(arrivals)} arrivals its next queue is {number_text(queue)}, "
                    f"outside the bounds {number_text(low)} and {number_text(high)}, "
                    f"at {_situation(street, signals, conditions)}"
                )


def _street_above(rng: Random, plant: Plant, estimated: Street) -> Street:
    """A box holds estimates. A bursty link's vehicles, queued or moving, exceed its estimate by at most the burst."""
    queues, moving = dict(estimated.queues), {}
    for name in (name for name in queues if name in plant.bursts):
        room = min(plant.bursts[name], plant.network.links[name].capacity - queues[name])
        if name in plant.moving:
            moving[name] = draw_moving(rng, plant.network, name, room)
        queues[name] += draw_between(rng, Interval(ZERO, room - sum(moving.get(name, ()))))
    return replace(estimated, queues=queues, moving=moving)


def _vehicles(street: Street, link: str) -> Fraction:
    return sum(street.moving.get(link, ()), street.queues[link])


def _local(network: Network, link: str) -> Network:
    """The link's neighbourhood, in which only the link and its feeders turn anywhere."""
    senders = {link, *network.feeders[link]}
    links = {name: network.links[name] for name in _neighbourhood(network, link)}
    links |= {name: replace(each, turns={}, low_turns={}) for name, each in links.items() if name not in senders}
    return Network(links, {each.head: network.intersections[each.head] for each in links.values()})


def _neighbourhood(network: Network, link: str) -> list[str]:
    sources = (link, *network.feeders[link])
    return list(dict.fromkeys(name for source in sources for name in (source, *network.links[source].turns)))


def _ends(network: Network, link: str) -> list[str]:
    return [end for end in (network.links[link].tail, network.links[link].head) if end is not None]


def _ends_of(boxes: list[CellBox], link: str, end: int) -> np.typing.NDArray[np.int64]:
    return np.array([box[link][end] for box in boxes])


def _samples_a_link(network: Network, samples: int) -> int:
    return min(samples, math.ceil(samples * FULLY_SAMPLED_LINKS / len(network.links)))


def _situation(street: Street, signals: Signals, conditions: Conditions) -> str:
    parts = [f"queue({name}) = {number_text(queue)}" for name, queue in street.queues.items()]
    parts += (f"age({name}) = {age}" for name, age in street.ages.items())
    parts += (f"moving({name}) = [{', '.join(map(number_text, each))}]" for name, each in street.moving.items())
    parts += (f"phase({name}) = {phase}" for name, phase in signals.items())
    for name, link in conditions.items():
        parts.append(f"saturation_flow({name}) = {number_text(link.saturation_flow)}")
        parts += (f"turn({name}, {target}) = {number_text(ratio)}" for target, ratio in link.turns.items())
    return ", ".join(parts)
