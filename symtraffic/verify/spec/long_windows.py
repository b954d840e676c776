"""The solver's own translation, for goals such as a deadline of 40 steps, over which Spot would take days.

This is the one place where the checker runs a solver's code.
"""

import itertools
from typing import cast

from symtraffic.errors import InputError
from symtraffic.spec.automaton import Acceptance, Mark
from symtraffic.spec.construct import template_of
from symtraffic.spec.formula import Formula, Green, Op, Operator
from symtraffic.spec.shape import shape_of
from symtraffic.verify.spec.automaton import Failure, GoalAutomaton, GoalEdge
from symtraffic.verify.spec.goals import Compound, Term


def borrowed_automaton(shape: Term) -> GoalAutomaton:
    their_shape, propositions = shape_of(_formula(shape))
    if (template := template_of(their_shape)) is None:
        raise InputError("the automaton of a line of the spec is too large. Split it, or shorten its time bounds")
    found = template.instance(propositions)
    edges = tuple(
        tuple(GoalEdge(_term(edge.guard), edge.target, edge.colours) for edge in each) for each in found.edges
    )
    return GoalAutomaton(edges, tuple(_failures(found.acceptance)))


def _formula(term: Term) -> Formula:
    """Proposition 3 travels as the atom `green(3)`."""
    if isinstance(term, Compound):
        return Op(cast(Operator, term.operator), tuple(map(_formula, term.operands)), term.steps)
    return Green(str(term))


def _term(guard: Formula) -> Term:
    if isinstance(guard, Op):
        return Compound(guard.operator, tuple(map(_term, guard.operands)))
    return int(cast(Green, guard).link)


def _failures(condition: Acceptance) -> list[Failure]:
    if isinstance(condition, Mark):
        colour, none = frozenset([condition.colour]), frozenset[int]()
        return [Failure(colour, none) if condition.kind == "Inf" else Failure(none, colour)]
    operands = [_failures(operand) for operand in condition.operands]
    if condition.operator == "&":
        return [failure for failures in operands for failure in failures]
    return [
        Failure(frozenset().union(*(way.avoided for way in ways)), frozenset().union(*(way.visited for way in ways)))
        for ways in itertools.product(*operands)
    ]
