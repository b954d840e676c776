"""Demand that does its worst, and runs of a controller against it on the true dynamics."""

from symtraffic.model.numbers import ONE, ZERO
from symtraffic.model.street import Street
from symtraffic.spec.assumptions import concerning
from symtraffic.spec.rewrite import open_flows
from symtraffic.testing.draws import draw_arrivals, draw_between, draw_conditions


class HostileDemand:
    """Keeps to one habit for a few steps: all that it may bring, nothing but its lower bounds, or any corner."""

    def __init__(self, rng, network, demand):
        self._rng, self._links, self._demand = rng, network.links, demand
        self._network, self._habit, self._conditions = network, "most", {}
        self._pace = None
        self.allowances = dict(demand.bursts)

    def arrivals(self):
        rng, demand = self._rng, self._demand
        if rng.random() < 0.25:
            self._habit = rng.choice(["most", "most", "least", "any"])
        box = rng.choice(demand.boxes)
        allowances = {link: left for link, left in self.allowances.items() if link in box}
        if self._habit == "any":
            arrivals = draw_arrivals(rng, box, allowances, box)
        elif self._habit == "most":
            arrivals = {link: high + allowances.get(link, 0) for link, (_, high) in box.items()}
        else:
            arrivals = {link: low for link, (low, _) in box.items()}
        for link, burst in demand.bursts.items():
            self.allowances[link] = min(burst, self.allowances[link] + demand.peak(link) - arrivals.get(link, ZERO))
        return arrivals

    def conditions(self):
        """Keeps one draw of the ranges for a few steps, since a queue takes time to build."""
        if self._network.has_ranges and self._rng.random() < 0.3:
            self._conditions = self._rng.choice([{}, draw_conditions(self._rng, self._network, self._links)])
        return self._conditions

    def after(self, street, signals):
        """The next state, with the arrivals, the ranges and the travel times all chosen here."""
        if self._network.most_moving and self._rng.random() < 0.25:
            self._pace = draw_pace(self._rng, self._network)
        return street.after(signals, self.arrivals(), self.conditions(), haste_at(street, signals, self._pace))


def draw_pace(rng, network):
    """Each link's vehicles all hurry, all dawdle or half of each. None is for `haste_at` to bunch them."""
    return rng.choice([None, {name: rng.choice((ZERO, ZERO, ONE / 2, ONE)) for name in network.most_moving}])


def haste_at(street, signals, pace):
    return street.bunching(signals) if pace is None else pace


def judged_step(problem, street, signals, on, after):
    """Queues and signals; then the inputs that are on, and what was sent, where the spec needs those."""
    if any(open_flows(line.formula, problem.network) for line in problem.spec):
        return street.queues, signals, on, after.sent
    return (street.queues, signals, on) if problem.inputs else (street.queues, signals)


class HostileInputs:
    """Keeps to one habit for a few steps, as far as the assumptions allow: all on, all off, or at random."""

    def __init__(self, rng, problem):
        self._rng, self._names, self._chance = rng, problem.inputs, 1
        self._assumptions = concerning(problem.assumptions, problem.inputs)
        self.states = (0,) * len(self._assumptions)

    def draw(self):
        if self._names and self._rng.random() < 0.25:
            self._chance = self._rng.choice([1, 1, 0, 0.2, 0.5])
        return self.nearest({name for name in self._names if self._rng.random() < self._chance})

    def nearest(self, wanted):
        """The inputs that are on: `wanted`, with as few changes as the assumptions need."""
        states = []
        for assumption, state in zip(self._assumptions, self.states):
            row, others = assumption.table.rows[state], wanted.difference(assumption.inputs)
            options = [({*others, *assumption.switched_on(at)}, move[0]) for at, move in enumerate(row) if move]
            wanted, state = min(options, key=lambda option, wanted=wanted: len(option[0] ^ wanted))
            states.append(state)
        self.states = tuple(states)
        return wanted

    def values(self, on):
        return {name: name in on for name in self._names}


def covered_start(rng, problem, controller):
    starts = ({link: draw_between(rng, bounds) for link, bounds in problem.initial.items()} for _ in range(200))
    return next(filter(controller.covers, starts), None)


def hostile_run(rng, problem, controller, queues, steps):
    """Each step as in `judged_step`. The shield corrects random signals."""
    network, street, proposal = problem.network, Street(problem.network, queues), None
    demand, memory, trace = HostileDemand(rng, network, problem.demand), controller.start(), []
    inputs = HostileInputs(rng, problem)
    for _ in range(steps):
        known = controller.network.intersections
        if not (proposal and network.has_lost_time and rng.random() < 0.6):  # or few greens would outlast it
            proposal = {name: rng.choice(list(intersection.phases)) for name, intersection in known.items()}
        signals, memory = controller.shield(memory, street.queues, proposal, inputs=inputs.values(on := inputs.draw()))
        before, street = street, demand.after(street, signals)
        trace.append(judged_step(problem, before, signals, on, street))
    return trace


def steady_lasso(problem, controller, queues, steps, pattern=(frozenset(),)):
    """The run under the first demand box's upper corner, with the step that it returns to; None if it does not.

    The inputs follow the cycle `pattern`, as far as the assumptions' finite prefixes allow.
    """
    inputs = HostileInputs(None, problem)
    arrivals = {link: high for link, (_, high) in problem.demand.boxes[0].items()}
    memory, street, trace, seen = controller.start(), Street(problem.network, queues), [], {}
    while (state := (memory, inputs.states, len(trace) % len(pattern), street.key)) not in seen:
        if len(trace) == steps:
            return None
        seen[state] = len(trace)
        on = inputs.nearest(pattern[len(trace) % len(pattern)])
        signals, memory = controller.step(memory, street.queues, inputs=inputs.values(on))
        before, street = street, street.after(signals, arrivals, haste=street.bunching(signals))
        trace.append(judged_step(problem, before, signals, on, street))
    return trace, seen[state]
