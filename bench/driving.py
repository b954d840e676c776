"""Try to show a controller wrong by running it on the true dynamics. No bound, contract or checker takes part."""

from random import Random

from symtraffic.errors import OutsideGuarantee
from symtraffic.model.street import Street
from symtraffic.spec.formula import Green, Input, Shows, atoms
from symtraffic.spec.monitor import accepts_lasso, judge
from tests.hostile import HostileDemand, HostileInputs, covered_start, hostile_run, steady_lasso

STEPS = 40


def real_fault(problem, controller, runs=1, *, covered=False):
    """What went wrong on one of some hostile runs, or None. The first starts from the longest initial queues."""
    rng, longest = Random(0), {name: high for name, (_, high) in problem.initial.items()}
    if not (covered or controller.covers(longest)):
        return "it does not cover the longest initial queues"
    for run in range(runs):
        start = longest if not run and controller.covers(longest) else covered_start(rng, problem, controller)
        try:
            if start and (line := _broken_line(rng, problem, controller, start)):
                return f"a run breaks `{line.text}`"
        except OutsideGuarantee as error:
            return f"a run ends {error}"
    return _fault_in_recovery(rng, problem, controller) or _fault_in_response(rng, problem, controller)


def unproved_queue(problem, cycles, proved):
    """A queue that passes its `proved` bound on a hostile run, if every signal has one of `cycles`; or None."""
    network = problem.network
    street = Street(network, {name: high for name, (_, high) in problem.initial.items()})
    hostile = HostileDemand(Random(0), network, problem.demand)
    for time in range(STEPS if len(cycles) == len(network.intersections) else 0):
        if link := next((link for link, bound in proved.items() if street.queues[link] > bound), None):
            return f"queue({link}) passes the proved {proved[link]} on step {time}"
        signals = {name: cycle[time % len(cycle)] for name, cycle in cycles.items()}
        street = hostile.after(street, signals)
    return None


def _broken_line(rng, problem, controller, start):
    trace = hostile_run(rng, problem, controller, start, STEPS)
    pattern = [_some_inputs(rng, problem) for _ in range(rng.randint(1, 3) if problem.inputs else 1)]
    lasso = steady_lasso(problem, controller, start, STEPS, pattern)
    if lasso and not all(accepts_lasso(line.formula, problem.network, *lasso) for line in problem.assume):
        lasso = None
    for line in problem.spec:
        if judge(line.formula, problem.network, trace).broken_at is not None:
            return line
        if lasso and not accepts_lasso(line.formula, problem.network, *lasso):
            return line
    return None


def _some_inputs(rng, problem):
    return {name for name in problem.inputs if rng.random() < 0.5}


def _fault_in_recovery(rng, problem, controller):
    """The queues jump about at random, to above their capacities too, and the inputs heed no assumption."""
    network, memory, trace = problem.network, controller.start(), []
    lines = [line for line in problem.spec if all(isinstance(atom, Green | Shows) for atom in atoms(line.formula))]
    for _ in range(STEPS if lines else 0):
        queues, proposal = _wild_step(rng, network)
        inputs = dict.fromkeys(problem.inputs, False) | dict.fromkeys(_some_inputs(rng, problem), True)
        signals, memory = controller.shield(memory, queues, proposal, recover=True, inputs=inputs)
        trace.append((queues, signals))
    broken = (line for line in lines if judge(line.formula, network, trace).broken_at is not None)
    return next((f"recovery breaks `{line.text}`" for line in broken), None)


def _fault_in_response(rng, problem, controller):
    """The same with inputs that keep the assumptions. The lines on signals and inputs must hold then."""
    network, memory, inputs, trace = problem.network, controller.start(), HostileInputs(rng, problem), []
    unqueued = [
        line for line in problem.spec if all(isinstance(atom, Green | Shows | Input) for atom in atoms(line.formula))
    ]
    for _ in range(STEPS if problem.inputs else 0):
        queues, proposal = _wild_step(rng, network)
        signals, memory = controller.shield(memory, queues, proposal, True, inputs.values(on := inputs.draw()))
        trace.append((queues, signals, on))
    broken = (line for line in unqueued if trace and judge(line.formula, network, trace).broken_at is not None)
    return next((f"recovery breaks `{line.text}`" for line in broken), None)


def _wild_step(rng, network):
    fullness = rng.choice((0.2, 1, 1.2))
    queues = {name: rng.random() * fullness * float(link.capacity) for name, link in network.links.items()}
    return queues, {name: rng.choice(list(each.phases)) for name, each in network.intersections.items()}
