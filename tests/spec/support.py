"""A small network, and random formulas and runs on it."""

import re
from fractions import Fraction

from symtraffic.model.network import Intersection, Link, Network, equal_shares
from symtraffic.spec.automaton import accepts
from symtraffic.spec.evaluate import holds
from symtraffic.spec.formula import Op
from symtraffic.spec.parse import parse_formula


def make_network(phases_by_intersection):
    links = {
        link: Link(name, None, Fraction(40), Fraction(10))
        for name, phases in phases_by_intersection.items()
        for green in phases.values()
        for link in green
    }
    intersections = {
        name: Intersection(phases, equal_shares(links, phases)) for name, phases in phases_by_intersection.items()
    }
    return Network(links, intersections)


NETWORK = make_network(
    {"v": {"north": ("n",), "east": ("e",), "west": ("w", "e")}, "u": {"one": ("a", "b"), "two": ("c", "d", "b")}}
)


def formula(text):
    """A lone letter a, b, c or d stands for `queue(letter) <= 5`."""
    expanded = re.sub(r"(?<!queue\()(?<!green\()(?<!flow\()\b([a-d])\b(?!,)", r"queue(\1) <= 5", text)
    return parse_formula(expanded, NETWORK)


def run(text):
    """Steps are separated by spaces. Each lists the letters that hold, and N, E or W for the phase of v."""
    phases = {"N": "north", "E": "east", "W": "west"}
    return [
        (
            {link: Fraction(0 if link in step else 20) for link in NETWORK.links},
            {"v": next((phases[key] for key in phases if key in step), "north"), "u": "one"},
        )
        for step in text.split()
    ]


def random_formula(rng, leaves, size, operators="!&|XFGURWfgfg"):
    """A small f or g among `operators` has a window."""
    if size <= 1:
        return rng.choice(leaves)
    operator = rng.choice(operators)
    if operator in "&|URW":
        left = rng.randint(1, max(size - 2, 1))
        return Op(operator, tuple(random_formula(rng, leaves, part, operators) for part in (left, size - 1 - left)))
    first = rng.choice((0, 0, 1, 2))
    steps = (first, first + rng.randint(1, 2)) if operator in "fg" else None
    return Op(operator.upper(), (random_formula(rng, leaves, size - 1, operators),), steps)


def random_lasso(rng):
    queues = [{link: Fraction(rng.choice((0, 5, 7, 20))) for link in NETWORK.links} for _ in range(3)]
    signals = [{name: rng.choice(list(known.phases)) for name, known in NETWORK.intersections.items()} for _ in "123"]
    trace = [(rng.choice(queues), rng.choice(signals)) for _ in range(rng.randint(1, 8))]
    return trace, rng.randrange(len(trace))


def automaton_accepts(automaton, trace, loop_start):
    state, step, seen, colours = 0, 0, {}, []
    while (state, step) not in seen:
        seen[state, step] = len(colours)
        edges = [edge for edge in automaton.edges[state] if holds(edge.guard, NETWORK, *trace[step])]
        if not edges:
            return False
        (edge,) = edges
        colours.append(edge.colours)
        state, step = edge.target, step + 1 if step + 1 < len(trace) else loop_start
    return accepts(automaton.acceptance, set().union(*colours[seen[state, step] :]))
