"""Whether a controller keeps to the `plan` of the problem file."""

import math

from symtraffic.controller.runtime import Controller
from symtraffic.problem import Problem
from symtraffic.verify.plan.roles import only_follows


def departure(problem: Problem, controller: Controller) -> str | None:
    """The first signal that may show another phase than the file gives it, in words."""
    following = {name for part in controller.parts if only_follows(part) for name in part.intersections}
    for name, given in problem.plan.items():
        if len({*given, *controller.network.intersections[name].phases}) == 1:
            continue
        if name not in following:
            return f"`plan` gives {name} a cycle, and the controller leaves it to a game"
        plan = controller.contracts.plan_at[name]
        for step in range(math.lcm(len(given), len(plan.phases[name]))):
            if (shown := plan.allowed(name, step)) != (wanted := given[step % len(given)],):
                return f"`plan` has {name} show {wanted} on step {step}, and the controller's has {' or '.join(shown)}"
        if plan.leeway and name in plan.leeway.rules and not problem.solver.adapt:
            return f"{name} may leave its `plan`, which only `solver.adapt` allows"
    return None
