"""Rewrites that bring a formula into the form that the engines take."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from symtraffic.model.network import Network
from symtraffic.model.numbers import ZERO
from symtraffic.model.partition import Cut, Cuts
from symtraffic.spec.formula import (
    FALSE,
    TRUE,
    Atom,
    FlowBelow,
    Formula,
    Green,
    Input,
    Op,
    Operator,
    QueueBelow,
    Shows,
    SumBelow,
    atoms,
    conjunction,
    disjunction,
    is_boolean,
    negation,
)
from symtraffic.spec.sums import opposite, sum_range

_DUALS: Mapping[Operator, Operator] = {"|": "&", "F": "G", "G": "F", "X": "X"}


def without_flows(formula: Formula, network: Network, *, lenient: bool = False) -> Formula:
    """Replace each flow atom by an equivalent condition on queues and signals.

    Those can leave a flow open. Each atom then gets the end that is worse for the formula, so that the result implies
    the formula. If `lenient` it gets the better end, so that the formula implies the result.
    """

    def change(atom: Atom, positive: bool) -> Formula:
        return _flow_below(atom, network, high=positive != lenient) if isinstance(atom, FlowBelow) else atom

    return with_atoms(formula, change)


def open_flows(formula: Formula, network: Network) -> set[str]:
    """The links whose flow `formula` reads, and which queues and signals do not decide."""
    read = {atom.link: network.links[atom.link] for atom in atoms(formula) if isinstance(atom, FlowBelow)}
    return {
        name
        for name, link in read.items()
        if link.has_ranges or link.lost_time or not network.most_moving.keys().isdisjoint(link.turns)
    }


def for_engines(formula: Formula, network: Network) -> Formula:
    """As `without_flows`, and with no sum below a negation."""

    def plain(atom: Atom, positive: bool) -> Formula:
        if isinstance(atom, SumBelow) and not positive:
            return negation(opposite(atom))
        return _flow_below(atom, network, high=positive) if isinstance(atom, FlowBelow) else atom

    return with_atoms(formula, plain)


def on_estimates(formula: Formula, network: Network, bursts: Mapping[str, Fraction]) -> Formula:
    """A formula about estimates y that implies `formula`, from `for_engines`, for all x with y <= x <= y + burst."""

    def tightened(atom: Atom, positive: bool) -> Formula:
        if isinstance(atom, SumBelow):
            if atom.cut >= (sum_range(atom, network).high, True):
                return TRUE
            hidden = sum(weight * bursts.get(link, ZERO) for link, weight in atom.terms if weight > 0)
            return replace(atom, cut=Cut(atom.cut.value - hidden, atom.cut.inclusive))
        if not (positive and isinstance(atom, QueueBelow) and atom.link in bursts):
            return atom
        if _queue_below(network, atom.link, atom.cut) == TRUE:
            return TRUE
        return _queue_below(network, atom.link, Cut(atom.cut.value - bursts[atom.link], atom.cut.inclusive))

    return with_atoms(formula, tightened) if bursts else formula


def renamed(
    formula: Formula,
    links: Mapping[str, str],
    intersections: Mapping[str, str],
    inputs: Mapping[str, str] | None = None,
) -> Formula:
    """A name that the mappings lack stays."""

    def moved(atom: Atom, _: bool) -> Atom:
        if isinstance(atom, Shows):
            return Shows(intersections.get(atom.intersection, atom.intersection), atom.phase)
        if isinstance(atom, Input):
            return Input((inputs or {}).get(atom.name, atom.name))
        if isinstance(atom, SumBelow):
            return replace(atom, terms=tuple(sorted((links.get(link, link), weight) for link, weight in atom.terms)))
        return replace(atom, link=links.get(atom.link, atom.link))

    return with_atoms(formula, moved)


def thresholds(formulas: Iterable[Formula]) -> Cuts:
    """The cuts that give each atom on one queue one value on a whole cell. `formulas` have no flows."""
    found: dict[str, set[Cut]] = {}
    for formula in formulas:
        for atom in atoms(formula):
            if isinstance(atom, QueueBelow):
                found.setdefault(atom.link, set()).add(atom.cut)
    return {link: tuple(sorted(cuts)) for link, cuts in found.items()}


def conjuncts(formula: Formula) -> list[Formula]:
    """Split `&`, also below `G`, `X`, `F G` and a negation. The pieces together mean the same as `formula`."""
    pieces = list(_pieces(formula))
    return pieces if len(pieces) == 1 else list(dict.fromkeys(pieces))


def _pieces(formula: Formula) -> Iterator[Formula]:
    top = _negation_lowered(formula)
    if not isinstance(top, Op):
        yield formula
    elif top.operator == "&":
        for operand in top.operands:
            yield from _pieces(operand)
    elif top.operator in "GX":
        yield from (Op(top.operator, (piece,), top.steps) for piece in _pieces(top.operands[0]))
    elif _is_unbounded(top, "F") and _is_unbounded(body := _negation_lowered(top.operands[0]), "G"):
        yield from (Op("F", (piece,)) for piece in _pieces(body))
    elif top.operator == "|" and (deadlines := _joint_deadlines(top)):
        yield from (Op("|", (*filter(is_boolean, top.operands), deadline)) for deadline in deadlines)
    else:
        yield formula


def _joint_deadlines(choice: Op) -> tuple[Formula, ...]:
    """Those of `a -> F[0:40] b & F[0:30] c`. Apart they make a counter each, and together the product."""
    match [operand for operand in choice.operands if not is_boolean(operand)]:
        case [Op("&", parts)] if all(isinstance(part, Op) and part.operator == "F" and part.steps for part in parts):
            return parts
    return ()


def _is_unbounded(formula: Formula, operator: Operator) -> bool:
    return isinstance(formula, Op) and formula.operator == operator and formula.steps is None


def _negation_lowered(formula: Formula) -> Formula:
    """Move a leading negation one level down, where that may bring a conjunction to light."""
    if isinstance(formula, Op) and formula.operator == "!":
        inner = formula.operands[0]
        if isinstance(inner, Op) and inner.operator in _DUALS:
            return Op(_DUALS[inner.operator], tuple(map(negation, inner.operands)), inner.steps)
    return formula


def with_atoms(formula: Formula, change: Callable[[Atom, bool], Formula], positive: bool = True) -> Formula:
    """Replace each atom. `change` also learns whether the atom lies below an even number of negations."""
    if not isinstance(formula, Op):
        return change(formula, positive)
    positive ^= formula.operator == "!"
    operands = tuple([with_atoms(operand, change, positive) for operand in formula.operands])
    if all(new is old for new, old in zip(operands, formula.operands)):
        return formula
    match formula.operator:
        case "!":
            return negation(*operands)
        case "&":
            return conjunction(*operands)
        case "|":
            return disjunction(*operands)
    return Op(formula.operator, operands, formula.steps)


def _queue_below(network: Network, link: str, cut: Cut) -> Formula:
    if cut >= (network.links[link].capacity, True):
        return TRUE
    return FALSE if cut <= (ZERO, False) else QueueBelow(link, cut)


def _flow_below(atom: FlowBelow, network: Network, *, high: bool) -> Formula:
    """The outflow is a minimum, so it is above a cut when the link is green and every term is above the cut.

    At its low end the green has only just begun, and all that can be on their way downstream take up room.
    """
    name, cut = atom.link, atom.cut
    link = network.links[name]
    if cut <= (ZERO, False):
        return FALSE
    if cut >= (link.saturation_range[high], True):
        return TRUE
    greens = network.green_phases(name)
    age = None if high else 0
    fast_enough = [phase for phase in greens if cut < (network.flow_limit(name, phase, high=high, age=age), True)]
    space = {target: network.links[target].capacity if high else network.sure_capacity(target) for target in link.turns}
    phases_by_room: dict[Formula, list[Formula]] = {}
    for phase in fast_enough:
        rates = network.flows_per_room(name, phase, high=high)
        room = (
            _queue_below(network, target, Cut(space[target] - cut.value / rate, not cut.inclusive)) if rate else FALSE
            for target, rate in rates.items()
        )
        phases_by_room.setdefault(conjunction(*room), []).append(Shows(link.head, phase))
    if len(phases_by_room) == 1 and len(fast_enough) == len(greens):
        served = conjunction(Green(name), *phases_by_room)
    else:
        served = disjunction(*(conjunction(disjunction(*phases), room) for room, phases in phases_by_room.items()))
    few_ready = _queue_below(network, name, Cut(cut.value / link.free_flow, cut.inclusive))
    return negation(conjunction(negation(few_ready), served))
