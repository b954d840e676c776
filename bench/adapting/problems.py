"""Problems for signals that must react."""

import copy
import math
import re

_BOUND = re.compile(r"G queue\((\w+)\) <= ([\d.]+)")


def with_crossing(data, signal):
    """A train, at most every 40 steps, stops a through link of `signal` for 6, after a minimum green's warning.

    Bounds three or more links downstream rise by a half. Nearer ones double and gain 10. Capacities rise as much.
    """
    data = copy.deepcopy(data)
    links = data["network"]["links"]
    own = [name for name, link in links.items() if link["to"] == signal]
    near = set(own)
    for _ in range(2):
        near |= {target for name in near for target in links[name].get("turns", ())}

    def raised(match):
        bound = int(match[2])
        higher = 2 * bound + 10 if match[1] in near else math.floor(1.5 * bound)
        links[match[1]]["capacity"] += higher - bound
        return f"G queue({match[1]}) <= {higher}"

    warning = int(re.search(rf"min_green\({signal}, (\d+)\)", " ".join(data["spec"]))[1])
    stopped = next(name for name in own if name[0] in "ew" and name[-1] != "L")
    kept = (line for line in data["spec"] if not any(line.startswith(f"max_red({name},") for name in own))
    closing = f"G (input(train) -> G[{warning}:{warning + 5}] !green({stopped}))"
    spec = [*(_BOUND.sub(raised, line) for line in kept), closing]
    return {**data, "inputs": ["train"], "assume": ["G (input(train) -> G[1:39] !input(train))"], "spec": spec}


def with_scaled_bounds(data, factor):
    """Every `G` bound times `factor`. Where one rises, so does its link's capacity."""
    data = copy.deepcopy(data)

    def scaled(match):
        data["network"]["links"][match[1]]["capacity"] += math.ceil(max(factor - 1, 0) * float(match[2]))
        return f"G queue({match[1]}) <= {factor * float(match[2]):.2f}"

    return {**data, "spec": [_BOUND.sub(scaled, line) if isinstance(line, str) else line for line in data["spec"]]}
