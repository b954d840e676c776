"""The truth of a Boolean formula at one step."""

import operator
from collections.abc import Sequence
from fractions import Fraction

from symtraffic.model.dynamics import Queues, Signals, outflow
from symtraffic.model.network import Network
from symtraffic.model.partition import Cut
from symtraffic.spec.formula import Formula, Green, Op, QueueBelow, Shows


def holds(formula: Formula, network: Network, queues: Queues, signals: Signals) -> bool:
    """Only the queues and signals that `formula` reads need be given."""
    if isinstance(formula, Op):
        values = (holds(operand, network, queues, signals) for operand in formula.operands)
        match formula.operator:
            case "!":
                return not next(values)
            case "&":
                return all(values)
            case "|":
                return any(values)
        raise ValueError(f"a formula with {formula.operator} has no value at a single step")
    if isinstance(formula, Shows):
        return signals[formula.intersection] == formula.phase
    if isinstance(formula, Green):
        return network.is_green(formula.link, signals[network.links[formula.link].head])
    if isinstance(formula, QueueBelow):
        return _below(queues[formula.link], formula.cut)
    return _below(outflow(network, queues, signals, formula.link), formula.cut)


def letter_of(propositions: Sequence[Formula], network: Network, queues: Queues, signals: Signals) -> int:
    """The bit mask of those `propositions` that hold."""
    return sum(holds(formula, network, queues, signals) << bit for bit, formula in enumerate(propositions))


def truths(formula: Formula, network: Network, trace: Sequence[tuple[Queues, Signals]]) -> list[bool]:
    """`holds` at each step of a run, with short cuts for the commonest atoms."""
    if isinstance(formula, Shows):
        return [signals[formula.intersection] == formula.phase for _, signals in trace]
    if isinstance(formula, QueueBelow):
        value, inclusive = formula.cut
        bound = value.numerator if value.denominator == 1 else value  # an int compares far quicker
        compare = operator.le if inclusive else operator.lt
        return [bool(compare(queues[formula.link], bound)) for queues, _ in trace]
    return [bool(holds(formula, network, *step)) for step in trace]


def _below(amount: Fraction, cut: Cut) -> bool:
    return amount <= cut.value if cut.inclusive else amount < cut.value
