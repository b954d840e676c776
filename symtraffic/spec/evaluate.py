"""The truth of a Boolean formula at one step."""

from collections.abc import Callable, Collection, Container, Mapping, Sequence
from fractions import Fraction
from functools import partial

from symtraffic.model.dynamics import Queues, Signals, outflow
from symtraffic.model.network import Network
from symtraffic.model.numbers import ZERO
from symtraffic.model.partition import Cut
from symtraffic.spec.formula import Formula, Green, Input, Op, QueueBelow, Shows, SumBelow, atoms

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


def letter_reader(propositions: Sequence[Formula], network: Network) -> Callable[..., int]:
    """`letter_of` a step, with short cuts for the commonest cases: one threshold, or one signal's phases."""
    if len(propositions) == 1 and isinstance(only := propositions[0], QueueBelow):
        value, inclusive = only.cut
        bound = value.numerator if value.denominator == 1 else value  # an int compares far quicker
        return partial(_by_queue, only.link, bound, inclusive)
    signals = {_signal_of(atom, network) for proposition in propositions for atom in atoms(proposition)}
    if len(signals) == 1 and (name := signals.pop()) is not None:
        phases = network.intersections[name].phases
        return partial(_by_phase, name, {each: letter_of(propositions, network, {}, {name: each}) for each in phases})
    return partial(letter_of, propositions, network)


def _by_queue(link: str, bound: int | Fraction, inclusive: bool, queues: Queues, *_: object) -> int:
    return 1 if (queues[link] <= bound if inclusive else queues[link] < bound) else 0


def _by_phase(name: str, letters: Mapping[str, int], _queues: Queues, signals: Signals, *_: object) -> int:
    return letters[signals[name]]


def _signal_of(atom: Formula, network: Network) -> str | None:
    """The intersection whose phase alone decides `atom`, if there is one."""
    if isinstance(atom, Green):
        return network.links[atom.link].head
    return atom.intersection if isinstance(atom, Shows) else None


def _total(atom: SumBelow, queues: Queues) -> Fraction:
    """A sum of floats that is within rounding of the threshold is put on it."""
    total = sum((weight * queues[link] for link, weight in atom.terms), ZERO)
    rounding = 0 if type(total) is Fraction else _ROUNDING * sum(abs(weight) for _, weight in atom.terms)
    return atom.cut.value if abs(total - atom.cut.value) <= rounding else total


def _below(amount: Fraction, cut: Cut) -> bool:
    return amount <= cut.value if cut.inclusive else amount < cut.value
