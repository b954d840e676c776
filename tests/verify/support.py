"""Controllers to check, ways to damage them, and a slow checker that is built on the runtime itself."""

import itertools
from dataclasses import replace
from functools import cache
from pathlib import Path
from random import Random

from symtraffic import Controller, OutsideGuarantee, load, synthesize
from symtraffic.controller.diagram import FALSE, TRUE
from symtraffic.model.partition import Axis, Partition
from symtraffic.model.plant import Plant
from symtraffic.model.reach import ReachBound
from symtraffic.spec.cycles import complement, components, has_accepting_cycle
from symtraffic.spec.evaluate import holds
from symtraffic.spec.rewrite import without_flows
from symtraffic.spec.translate import automata
from symtraffic.testing.generate import random_problem
from symtraffic.verify import checker
from symtraffic.verify.game.grid import grid
from tests.model.roads import spans_of


@cache
def solved_file(path, *overrides):
    problem = load(path, overrides)
    return problem, synthesize(problem)


def saved(name):
    """A controller of format 2, with what the solver no longer makes."""
    return Controller.load(Path(__file__).parent / "version2" / f"{name}.json.gz")


@cache
def solved_at_random(seed, *, bursty=False, max_intersections=2):
    """A problem, and its controller or None."""
    rng = Random(seed)
    problem = random_problem(rng, max_intersections=max_intersections, bursty=bursty, gridded=seed % 4 > 0)
    settings = replace(problem.solver, slack=rng.choice([0, 1]), out_sink=rng.random() < 0.15)
    problem = replace(problem, solver=settings)
    return problem, synthesize(problem).controller


def whole_claim(problem, controller):
    return checker.whole_claim(problem, controller, covered=True)


def without_recovery(claim):
    return claim._replace(goals=tuple(goal._replace(in_recovery=False) for goal in claim.goals))


def grid_of(problem, claim):
    cells = dict(zip(claim.names.links, grid(claim)))
    return Partition(
        {name: Axis(link.capacity, tuple(cells[name].cuts)) for name, link in problem.network.links.items()}
    )


def with_machine(controller, part=0, **changes):
    parts = list(controller.parts)
    parts[part] = replace(parts[part], machine=replace(parts[part].machine, **changes))
    return replace(controller, parts=tuple(parts))


def with_rules(controller, change, part=0):
    """Apply `change(rule, mode)` to every rule. None drops it."""
    modes = enumerate(controller.parts[part].machine.strategy)
    strategy = tuple(tuple(filter(None, (change(rule, mode) for rule in rules))) for mode, rules in modes)
    return with_machine(controller, part, strategy=strategy)


def damaged_at_random(rng, controller):
    machine = controller.parts[0].machine
    modes = len(machine.strategy)
    stateful = [register for register in machine.registers if machine.sizes[register.variable] > 1]
    if stateful and rng.random() < 0.2:
        victim = rng.choice(stateful)
        wrong = replace(victim, update=~rng.randrange(machine.sizes[victim.variable]))
        return with_machine(
            controller, registers=tuple(wrong if each is victim else each for each in machine.registers)
        )
    rules = [rule for rules in machine.strategy for rule in rules]
    victim, donor = rng.choice(rules), rng.choice(rules)
    wrong = rng.choice(
        [
            None,
            victim._replace(moves=rng.choice([TRUE, TRUE, FALSE])),
            victim._replace(moves=donor.moves),
            victim._replace(guard=donor.guard, moves=donor.moves),
            victim._replace(jumps=()),
            victim._replace(next_mode=rng.randrange(modes)),
            victim._replace(jumps=((TRUE, rng.randrange(modes)),)),
        ]
    )
    return with_rules(controller, lambda rule, _: wrong if rule == victim else rule)


def middle(intervals):
    return {link: (low + high) / 2 for link, (low, high) in intervals.items()}


class SlowChecker:
    """Lists the closed loop's states on `grid` one by one, from the covered starts. It knows no bursts."""

    def __init__(self, problem, controller, grid):
        self._problem, self._controller, self._axes = problem, controller, grid.axes
        self._plant = Plant.whole(problem.network, problem.demand)
        self._bound = cache(self._bound)
        self.successors = cache(self.successors)

    def point(self, cells):
        return middle(
            {link: axis.closure(range(cell, cell + 1)) for (link, axis), cell in zip(self._axes.items(), cells)}
        )

    def _bound(self, link, signals, upper):
        return ReachBound(self._plant, self._axes, link, dict(signals), self._plant.cycle[0], upper=upper)

    def successors(self, cells, signals):
        """None if the move breaks `out_sink`."""
        spans, by_link = spans_of({link: [cell] for link, cell in zip(self._axes, cells)}), []
        for link in self._axes:
            low, high = self._bound(link, signals, False), self._bound(link, signals, True)
            if self._problem.solver.out_sink and high.overflows(spans).item():
                return None
            by_link.append([range(a.item(), b.item() + 1) for a, b in zip(low.cells(spans), high.cells(spans))])
        return {cells for box in zip(*by_link) for cells in itertools.product(*box)}

    def passes(self):
        problem, controller = self._problem, self._controller
        monitors = automata([without_flows(line.formula, problem.network) for line in problem.spec], problem.network)
        initial = itertools.product(*(axis.cells_meeting(problem.initial[link]) for link, axis in self._axes.items()))
        starts = [cells for cells in initial if controller.covers(self.point(cells))]
        states = [(cells, controller.start(), (0,) * len(monitors)) for cells in starts]
        numbers, arcs = {state: number for number, state in enumerate(states)}, []
        for source, (cells, memory, watched) in enumerate(states):
            queues = self.point(cells)
            try:
                moves = controller.allowed(memory, queues)
            except OutsideGuarantee:
                return False
            for signals in moves:
                edges = [
                    next((edge for edge in each.edges[at] if holds(edge.guard, problem.network, queues, signals)), None)
                    for each, at in zip(monitors, watched)
                ]
                successors = self.successors(cells, tuple(signals.items()))
                if successors is None or None in edges:
                    return False
                remembered = (controller.shield(memory, queues, signals)[1], tuple(edge.target for edge in edges))
                for state in ((following, *remembered) for following in successors):
                    if state not in numbers:
                        numbers[state] = len(states)
                        states.append(state)
                    arcs.append((source, numbers[state], edges))
        return bool(starts) and not any(
            has_accepting_cycle(component, complement(monitor.acceptance))
            for index, monitor in enumerate(monitors)
            for component in components([(source, target, edges[index].colours) for source, target, edges in arcs])
        )
