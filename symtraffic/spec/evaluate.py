"""The truth of a Boolean formula at one step."""

import operator
from collections.abc import Collection, Container, Sequence
from fractions import Fraction

from symtraffic.model.dynamics import Queues, Signals, outflow
from symtraffic.model.network import Network
from symtraffic.model.numbers import ZERO
from symtraffic.model.partition import Cut
from symtraffic.spec.formula import Formula, Green, Input, Op, QueueBelow, Shows, SumBelow

_ROUNDING = 1e-9  # of one queue, as a controller reads it

Step = (
    tuple[Queues, Signals] | tuple[Queues, Signals, Collection[str]] | tuple[Queues, Signals, Collection[str], Queues]
)
"""What a formula reads on one step. The third item is the inputs that are on, and the fourth what each link sent."""


def holds(
    formula: Formula,
    network: Network,
    queues: Queues,
    signals: Signals,
    on: Container[str] = (),
    sent: Queues | None = None,
) -> bool:
    """Only the queues and signals that `formula` reads need be given. `on` has the inputs that are on.

    Without `sent`, a flow is that of the paper's dynamics.
    """
    if isinstance(formula, Op):
        values = (holds(operand, network, queues, signals, on, sent) for operand in formula.operands)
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
    if isinstance(formula, Input):
        return formula.name in on
    if isinstance(formula, SumBelow):
        return _below(_total(formula, queues), formula.cut)
    flow = outflow(network, queues, signals, formula.link) if sent is None else sent[formula.link]
    is_on_threshold = isinstance(flow, float) and sent is not None and abs(flow - formula.cut.value) <= _ROUNDING
    return _below(formula.cut.value if is_on_threshold else flow, formula.cut)


def letter_of(
    propositions: Sequence[Formula], network: Network, queues: Queues, signals: Signals, on: Container[str] = ()
) -> int:
    """The bit mask of those `propositions` that hold."""
    return sum(holds(formula, network, queues, signals, on) << bit for bit, formula in enumerate(propositions))


def truths(formula: Formula, network: Network, trace: Sequence[Step]) -> list[bool]:
    """`holds` at each step of a run, with short cuts for the commonest atoms."""
    if isinstance(formula, Shows):
        return [step[1][formula.intersection] == formula.phase for step in trace]
    if isinstance(formula, QueueBelow):
        value, inclusive = formula.cut
        bound = value.numerator if value.denominator == 1 else value  # an int compares far quicker
        compare = operator.le if inclusive else operator.lt
        return [bool(compare(step[0][formula.link], bound)) for step in trace]
    return [bool(holds(formula, network, *step)) for step in trace]


def _total(atom: SumBelow, queues: Queues) -> Fraction:
    """A sum of floats that is within rounding of the threshold is put on it."""
    total = sum((weight * queues[link] for link, weight in atom.terms), ZERO)
    rounding = 0 if type(total) is Fraction else _ROUNDING * sum(abs(weight) for _, weight in atom.terms)
    return atom.cut.value if abs(total - atom.cut.value) <= rounding else total


def _below(amount: Fraction, cut: Cut) -> bool:
    return amount <= cut.value if cut.inclusive else amount < cut.value
