"""Small random problems, by number. Problem N is always the same."""

import json
import math
import re
from dataclasses import replace
from fractions import Fraction
from random import Random

import spot

from symtraffic.config.loader import load_text
from symtraffic.model.demand import Demand
from symtraffic.model.load import overloads, steady_flows
from symtraffic.model.network import Link, Network, equal_shares
from symtraffic.model.numbers import ZERO, Interval
from symtraffic.problem import Problem, SolverSettings
from symtraffic.spec.formula import SpecLine
from symtraffic.spec.parse import parse_formula
from symtraffic.synthesis.tasks import whole_task
from symtraffic.testing.extras import with_inputs, with_sum
from symtraffic.testing.generate import random_demand, random_network, random_problem

FRAMES = ("{}", "{}", "G ({})", "G F ({})", "F G ({})", "G F ({}) -> G F ({})", "F G ({}) | G F ({}) & F G ({})")
MOST_POSITIONS = 30_000  # boxes times automaton states
HEADROOM = Fraction(3, 2)
EFFORT = 0.02  # enough for a problem of this size, and a lost one then costs little


def random_atom(rng, network):
    name, link = rng.choice(list(network.links.items()))
    comparison = rng.choice(("<=", "<=", "<", ">", ">="))
    queue = f"queue({name}) {comparison} {rng.randrange(0, int(link.capacity), 5)}"
    flow = f"flow({name}) {comparison} {rng.choice((0, 3, 5, 10))}"
    phase = f"phase({link.head}) == {rng.choice(list(network.intersections[link.head].phases))}"
    return rng.choice((queue, queue, queue, flow, phase, f"green({name})"))


def random_line(rng, network):
    frame = rng.choice(FRAMES)
    holes = frame.count("{}")
    bodies = spot.randltl(3, holes, seed=rng.randrange(2**31), tree_size=(1, 8 // holes), simplify=0)
    atoms = [random_atom(rng, network) for _ in range(3)]
    text = re.sub(r"p(\d)", lambda match: f"({atoms[int(match[1])]})", frame.format(*bodies))
    return SpecLine(text, parse_formula(text, network))


def _features(rng, varied):
    """Ranges, a freeway's dynamics, or both."""
    return dict(zip(("ranges", "freeway"), rng.choice(((True, False), (False, True), (True, True))))) if varied else {}


def _throughput_line(rng, network):
    """Its threshold lies within the range of the saturation flow, if that is one."""
    name, link = rng.choice(list(network.links.items()))
    flow = sum(link.saturation_range) / 2
    goals = ("G flow({0}) <= {1}", "G (queue({0}) > 25 -> F flow({0}) >= {1})", "!(queue({0}) >= 5 U flow({0}) > {1})")
    text = rng.choice(goals).format(name, flow)
    return SpecLine(text, parse_formula(text, network))


def _arrival_line(rng, network):
    """It counts on vehicles to reach a queue, or to fill a link, although they take time on the way."""
    name = rng.choice(list(network.most_moving))
    feeder, top = rng.choice(network.feeders[name]), network.links[name].capacity - 5
    goals = (
        "G (queue({0}) > 15 & green({0}) -> X (queue({1}) > 0 | green({0})))",
        "G (queue({0}) > 15 -> F[0:1] queue({1}) > 0)",
        "G (queue({1}) > {2} & !green({1}) -> X queue({1}) > {2})",
        "G F queue({1}) > {2}",
    )
    text = rng.choice(goals).format(feeder, name, top)
    return SpecLine(text, parse_formula(text, network))


def game_problem(seed, varied=False, times=False):
    """One with a partition, small enough for the explicit engine."""
    rng = Random(seed)
    while True:
        problem = random_problem(
            rng,
            max_intersections=rng.choice((1, 2, 2, 3)),
            bursty=rng.random() < 0.3,
            gridded=rng.random() < 0.65,
            times=times,
            **_features(rng, varied),
        )
        lines = [random_line(rng, problem.network) for _ in range(rng.choice((1, 1, 2)))]
        if (varied or times) and rng.random() < 0.25:
            lines[0] = _throughput_line(rng, problem.network)
        if problem.network.most_moving and rng.random() < 0.25:
            lines[0] = _arrival_line(rng, problem.network)
        solver = SolverSettings(augmented=rng.random() < 0.2, out_sink=rng.random() < 0.2, slack=rng.choice((0, 0, 2)))
        problem = replace(problem, spec=(*lines, *problem.spec[: rng.randrange(3)]), solver=solver)
        if is_small(problem):
            return problem


def is_small(problem):
    task = whole_task(problem, problem.partition)
    states = math.prod(len(automaton.edges) for automaton in (*task.automata, *task.assumptions))
    return task.partition.size * states * 2 ** len(task.inputs) <= MOST_POSITIONS


def reacting_problem(seed, varied=False, times=False):
    """A game or a town in turn, and now and then a street, with inputs, a sum of queues, or both."""
    rng = Random(f"reacting {seed}")
    while True:
        number = rng.randrange(2**31)
        make = town_problem if seed % 2 else game_problem
        problem = street_problem(number, times) if seed % 20 == 19 else make(number, varied, times)
        problem = replace(
            problem, spec=tuple(line for line in problem.spec if rng.random() < (0.7 if seed % 2 else 0.3))
        )
        for extend in rng.choice(([with_inputs], [with_inputs], [with_sum], [with_inputs, with_sum])):
            problem = extend(rng, problem)
        if problem.partition is None or is_small(problem):
            return problem


def strained_problem(seed):
    """A game that is often lost, with any of the model's features, and up to four times the demand."""
    rng = Random(f"strained {seed}")
    problem = rng.choice((game_problem, reacting_problem))(2 * seed, rng.random() < 0.3, rng.random() < 0.3)
    factor = rng.choice((1, 2, 4))
    boxes = ({link: Interval(low, factor * high) for link, (low, high) in box.items()} for box in problem.demand.boxes)
    return replace(problem, demand=replace(problem.demand, boxes=tuple(boxes)))


def town_problem(seed, varied=False, times=False):
    """One without a partition, and with goals that a plan or a composition often meets."""
    rng = Random(seed)
    network, demand = _servable(rng, varied, times)
    congested = rng.random() < 0.3
    tops = {
        name: link.capacity if congested else Fraction(rng.choice((0, 2, 5))) for name, link in network.links.items()
    }
    texts = [_queue_goal(rng, network, name, congested) for name in network.links if rng.random() < 0.7]
    texts += [_signal_rule(rng, network) for _ in range(rng.choice((0, 1, 2)) if texts else 1)]
    lines = [SpecLine(text, parse_formula(text, network)) for text in texts]
    lines += [random_line(rng, network)] if rng.random() < 0.15 else []
    solver = SolverSettings(
        jobs=1,
        out_sink=not congested and rng.random() < 0.15,
        slack=rng.choice((0, 2)),
        effort=EFFORT,
        compose="always",
        parts=(("v0", "v1"),) if len(network.intersections) > 2 and rng.random() < 0.5 else (),
    )
    initial = {name: Interval(ZERO, top) for name, top in tops.items()}
    return Problem(network, demand, initial, tuple(lines), solver=solver, report=False)


def _servable(rng, varied, times):
    """A network and its demand. One that is overloaded would only cost time."""
    while True:
        network = random_network(rng, max_intersections=rng.choice((1, 3, 4, 4)), times=times, **_features(rng, varied))
        demand = _scaled(random_demand(rng, network, bursty=rng.random() < 0.3), Fraction(rng.choice((2, 3, 5, 7)), 7))
        if rng.random() < 0.25:
            network, demand = _with_car_parks(rng, network, demand)
        hardest = network.hardest()
        rates = ({name: high * HEADROOM for name, (_, high) in box.items()} for box in demand.boxes)
        if not any(any(overloads(hardest, steady_flows(hardest, each, network.links))) for each in rates):
            return network, demand


def _scaled(demand, factor):
    boxes = ({name: Interval(low * factor, high * factor) for name, (low, high) in box.items()} for box in demand.boxes)
    return Demand(tuple(boxes), demand.bursts)


def _with_car_parks(rng, network, demand):
    """Two more entries at one intersection, each with a phase of its own. They never surge on the same step."""
    head = rng.choice(list(network.intersections))
    onward = [name for name, link in network.links.items() if link.tail == head]
    parks = {
        name: Link(head, None, Fraction(60), Fraction(10), dict.fromkeys(onward[:1], Fraction(1, 4))) for name in "pq"
    }
    links, phases, old = {**network.links, **parks}, {name: (name,) for name in parks}, network.intersections[head]
    junction = replace(old, phases={**old.phases, **phases}, supply={**old.supply, **equal_shares(links, phases)})
    surge = Interval(ZERO, Fraction(rng.choice((2, 3, 4))))
    boxes = tuple({**demand.boxes[0], name: surge} for name in parks)
    return Network(links, {**network.intersections, head: junction}), Demand(boxes, demand.bursts)


def _queue_goal(rng, network, name, congested):
    bound = math.ceil(network.links[name].capacity * rng.randint(4, 9) / 10)
    eventual = ("F G {low}", "F G {low}", "G (queue({name}) >= {high} -> F {low})", "G F {low}")
    pattern = rng.choice(eventual if congested else ("G {low}",) * 8 + eventual)
    return pattern.format(name=name, low=f"queue({name}) {rng.choice(('<=', '<=', '<'))} {bound}", high=bound + 1)


def _signal_rule(rng, network):
    served = [name for name in network.links if network.green_phases(name)]
    link, other = rng.choice(served), rng.choice(served)
    return rng.choice(
        (
            f"min_green({network.links[link].head}, {rng.choice((2, 3))})",
            f"max_red({link}, {rng.randint(3, 9)})",
            f"G F green({link})",
            f"G (green({link}) -> F[0:2] green({other}))",
            f"G (queue({link}) > 10 -> F[0:4] green({link}))",
        )
    )


def street_problem(seed, times=False):
    """A one-way street whose signals are nearly alike, so that parts are shared, and rely on each other."""
    rng = Random(seed)
    links, intersections, arrivals, spec = {}, {}, {"m0": rng.choice((3, 5))}, []
    count, congested = rng.choice((4, 7, 7)), rng.random() < 0.5
    ratio = rng.choice((0.3, 0.5, 0.7))
    lost = {"lost_time": rng.choice((0.25, 0.5, 1))} if times else {}
    travel = {"travel_time": rng.choice((1, 1, [0, 1], [1, 2])), "capacity": rng.choice((50, 70))} if times else {}
    for at in range(count):
        turns = {f"m{at + 1}": ratio} if at + 1 < count else {}
        links[f"m{at}"] = {"to": f"v{at}", "capacity": 40, "saturation_flow": 20, "turns": turns, **lost}
        links[f"m{at}"] |= {"from": f"v{at - 1}", **travel} if at else {}
        links[f"c{at}"] = {"to": f"v{at}", "capacity": 40, "saturation_flow": 12, "turns": turns, **lost}
        intersections[f"v{at}"] = {"phases": {"main": [f"m{at}"], "cross": [f"c{at}"]}}
        arrivals[f"c{at}"] = rng.choice((2, 2, 3))
        bounds = {f"m{at}": rng.choice((35, 30, 25)), f"c{at}": rng.choice((20, 20, 15))}
        spec += (
            f"{'F ' * congested}G queue({name}) <= {bound}" for name, bound in bounds.items() if rng.random() < 0.8
        )
    network = {"links": links, "intersections": intersections}
    data = {
        "network": network,
        "demand": [arrivals],
        "initial": {"default": 40 if congested else rng.choice((5, 14))},
        "spec": spec,
    }
    solver = SolverSettings(jobs=1, slack=0, effort=10 * EFFORT, compose="always")
    return replace(load_text(json.dumps(data)), solver=solver)
