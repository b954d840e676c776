"""Whether a controller keeps to the `plan` and the `coordinate` of the problem file."""

import math
from collections.abc import Iterator

from symtraffic.controller.runtime import Controller
from symtraffic.problem import Problem
from symtraffic.verify.plan.roles import only_follows
from symtraffic.verify.wording import listed


def departure(problem: Problem, controller: Controller) -> str | None:
    """The first signal that may show another phase than the file gives it, in words."""
    return next(_departures(problem, controller), None)


def _departures(problem: Problem, controller: Controller) -> Iterator[str]:
    following = {name for part in controller.parts if only_follows(part) for name in part.intersections}
    keys = {name: "coordinate" for group in problem.coordinate for name in group.signals}
    lengths = {}
    for name, key in (keys | dict.fromkeys(problem.plan, "plan")).items():
        given = problem.plan.get(name, ())
        if len({*given, *controller.network.intersections[name].phases}) == 1:
            continue
        if name not in following:
            yield f"`{key}` gives {name} a cycle, and the controller leaves it to a game"
            continue
        plan = controller.contracts.plan_at[name]
        for step in range(math.lcm(len(given), len(plan.phases[name]))):
            if (shown := plan.allowed(name, step)) != (wanted := given[step % len(given)],):
                yield f"`plan` has {name} show {wanted} on step {step}, and the controller's has {' or '.join(shown)}"
        if plan.leeway and name in plan.leeway.rules and not problem.solver.adapt:
            yield f"{name} may leave its `plan`, which only `solver.adapt` allows"
        if any(len(allowed) > 1 for allowed in plan.phases[name]):
            yield f"`{key}` gives {name} a cycle, and the controller's has a choice of phases"
        if len(set(plan.phases[name])) > 1:
            lengths[name] = len(plan.phases[name])
    for signals, shortest, longest in problem.coordinate:
        given_lengths = {len(problem.plan[name]) for name in signals if name in lengths and name in problem.plan}
        own = {lengths[name] for name in signals if name in lengths and name not in problem.plan}
        shared = [{length, length / 2} for length in range(shortest, longest + 1)]
        # `plan` has the last word, if its cycles fit no length in the range.
        if not any(own <= each for each in [each for each in shared if given_lengths <= each] or shared):
            steps = listed(list(map(str, sorted(own))))
            yield f"`coordinate` asks one cycle of {listed(signals)}, and the controller's take {steps} steps"
