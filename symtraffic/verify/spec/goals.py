"""The spec as small goals, each with an automaton of its own. Together they mean what its lines mean."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Literal, NamedTuple, TypeAlias, cast

from symtraffic.model.network import Network
from symtraffic.model.partition import Cut
from symtraffic.spec.formula import FlowBelow, Formula, Green, Input, Op, QueueBelow, Shows, SpecLine, SumBelow, atoms
from symtraffic.verify.spec.flows import flow_limit, most_moving

Subject = tuple[Literal["queue", "signal", "input"], str | int]
"""A link, an intersection or an input: by name in the whole network, and by position in a claim."""


class Below(NamedTuple):
    queue: Subject | int
    cut: Cut


class SurelyBelow(NamedTuple):
    """A weighted sum is below `cut` whatever the queues are, as far as they are known. Its negation asks nothing."""

    queues: tuple[Subject | int, ...]
    weights: tuple[Fraction, ...]
    cut: Cut


class Showing(NamedTuple):
    """An input counts as a signal whose phase 1 is on."""

    signal: Subject | int
    phases: frozenset[int]  # as the problem counts them


class Compound(NamedTuple):
    """As `Op`, but `X` is `G` with the window (1, 1)."""

    operator: str
    operands: tuple[Term, ...]
    steps: tuple[int, int] | None = None


Term: TypeAlias = Compound | Below | SurelyBelow | Showing | int
"""A number stands for a proposition."""

TRUE, FALSE = Compound("&", ()), Compound("|", ())
_NO_QUEUE = Cut(Fraction(0), inclusive=False)
_DUALS = {"&": "|", "|": "&", "F": "G", "G": "F"}


class SpecGoal(NamedTuple):
    """`shape` speaks of `propositions`, and their atoms of `subjects`, by position. So like goals share the work."""

    shape: Term
    propositions: tuple[Term, ...]  # Boolean
    subjects: tuple[Subject, ...]
    in_recovery: bool = False  # its line reads signals alone, so it must hold outside the guarantee too
    in_response: bool = False  # its line reads inputs and no queue, so it must too, while the assumptions do


def spec_goals(spec: Iterable[SpecLine], network: Network, *, lenient: bool = False) -> dict[SpecGoal, str]:
    """Each goal, with the name of its line. Where a flow is in doubt they ask more than it, or if `lenient` less."""
    goals: dict[SpecGoal, str] = {}
    for line in spec:
        name = f"the spec `{line.text}`" + (f" (line {line.line})" if line.line else "")
        in_recovery = all(isinstance(atom, Green | Shows) for atom in atoms(line.formula))
        in_response = not in_recovery and all(isinstance(atom, Green | Shows | Input) for atom in atoms(line.formula))
        for piece in _pieces(_term(line.formula, network, True, not lenient)):
            goals.setdefault(goal_of(piece, in_recovery)._replace(in_response=in_response), name)
    return goals


def goal_of(term: Term, in_recovery: bool = False) -> SpecGoal:
    propositions: dict[Term, int] = {}
    subjects: dict[Subject, int] = {}

    def local(part: Term) -> Term:
        if isinstance(part, Compound):
            return Compound(part.operator, tuple(map(local, part.operands)))
        if isinstance(part, SurelyBelow):
            return part._replace(
                queues=tuple(subjects.setdefault(cast(Subject, each), len(subjects)) for each in part.queues)
            )
        assert not isinstance(part, int) and not isinstance(part[0], int)
        return type(part)(subjects.setdefault(part[0], len(subjects)), part[1])  # type: ignore[arg-type]

    def shape(part: Term) -> Term:
        if not isinstance(part, Compound) or _is_boolean(part):
            opposite = propositions.get(negation(part))
            return propositions.setdefault(part, len(propositions)) if opposite is None else Compound("!", (opposite,))
        operands = part.operands
        if part.operator in "&|" and len(present := list(filter(_is_boolean, operands))) > 1:
            operands = (joined(part.operator, present), *(each for each in operands if not _is_boolean(each)))
        return Compound(part.operator, tuple(map(shape, operands)), part.steps)

    return SpecGoal(shape(term), tuple(map(local, propositions)), tuple(subjects), in_recovery)


def thresholds(propositions: Iterable[Term], subject: int) -> list[Cut]:
    """The cuts of the atoms on one of a goal's subjects, in order."""
    cuts = set()
    for term in propositions:
        if isinstance(term, Compound):
            cuts.update(thresholds(term.operands, subject))
        elif isinstance(term, Below) and term.queue == subject:
            cuts.add(term.cut)
    return sorted(cuts)


def sums_in(terms: Iterable[Term]) -> list[SurelyBelow]:
    found: list[SurelyBelow] = []
    for term in terms:
        found += (
            sums_in(term.operands) if isinstance(term, Compound) else [term] if isinstance(term, SurelyBelow) else []
        )
    return list(dict.fromkeys(found))


def joined(operator: str, terms: Iterable[Term]) -> Term:
    """`&` or `|`, flattened, with constants folded."""
    flat = dict.fromkeys(
        operand
        for term in terms
        for operand in (term.operands if isinstance(term, Compound) and term.operator == operator else (term,))
    )
    if (absorbing := Compound(_DUALS[operator], ())) in flat:
        return absorbing
    return next(iter(flat)) if len(flat) == 1 else Compound(operator, tuple(flat))


def negation(term: Term) -> Term:
    """Pushed down through `&` and `|`."""
    if isinstance(term, Compound) and term.operator in "&|":
        return joined(_DUALS[term.operator], map(negation, term.operands))
    return term.operands[0] if isinstance(term, Compound) and term.operator == "!" else Compound("!", (term,))


def below(network: Network, link: str, cut: Cut) -> Term:
    if cut >= (network.links[link].capacity, True):
        return TRUE
    return FALSE if cut <= _NO_QUEUE else Below(("queue", link), cut)


def _term(formula: Formula, network: Network, positive: bool, wanted: bool = True) -> Term:
    """`formula` or its negation, without flows, and with each `!` as far down as `U`, `R` and `W` let it go.

    `wanted` is the value of `formula` that helps the line. A flow or a sum in doubt is taken to have the other.
    """
    match formula:
        case Op("!", (operand,)):
            return _term(operand, network, not positive, not wanted)
        case Op("&" | "|" as operator, operands):
            terms = (_term(operand, network, positive, wanted) for operand in operands)
            return joined(operator if positive else _DUALS[operator], terms)
        case Op("X" | "F" | "G" as operator, (operand,), steps):
            steps = (1, 1) if operator == "X" else steps
            kind = "G" if steps and steps[0] == steps[1] else operator if positive else _DUALS[operator]
            return Compound(kind, (_term(operand, network, positive, wanted),), steps)
        case Op(operator, operands):
            term: Term = Compound(operator, tuple([_term(operand, network, True, wanted) for operand in operands]))
        case QueueBelow(link, cut):
            term = below(network, link, cut)
        case SumBelow(summands, cut):
            queues: tuple[Subject, ...] = tuple(("queue", link) for link, _ in summands)
            if wanted:
                term = SurelyBelow(queues, tuple(weight for _, weight in summands), cut)
            else:
                above = Cut(-cut.value, not cut.inclusive)
                term = negation(SurelyBelow(queues, tuple(-weight for _, weight in summands), above))
        case Input(name):
            term = Showing(("input", name), frozenset([1]))
        case FlowBelow(link, cut):
            term = negation(_flow_above(network, link, cut, possibly=wanted))
        case Green(link):
            head = network.links[link].head
            term = _showing(head, (link in green for green in network.intersections[head].phases.values()))
        case Shows(head, phase):
            term = _showing(head, (each == phase for each in network.intersections[head].phases))
    return term if positive else negation(term)


def _showing(intersection: str, chosen: Iterable[bool]) -> Term:
    return Showing(("signal", intersection), frozenset(phase for phase, is_in in enumerate(chosen) if is_in))


def _flow_above(network: Network, name: str, cut: Cut, *, possibly: bool) -> Term:
    """A flow is the least of what is ready to leave, the limit and what each turn has room for. All must pass `cut`.

    They do so `possibly`, at the kindest end of each range, or else surely: even on the first step of a green, and
    with all that can be on their way downstream.
    """
    link = network.links[name]
    if cut <= _NO_QUEUE:
        return TRUE

    def has_room(target: str, phase: str) -> Term:
        share = network.intersections[link.head].supply[phase, name, target]
        ratio = link.turn_range(target).low if possibly else link.turn_range(target).high
        if not (ratio and share):
            return FALSE if ratio else TRUE
        moving = 0 if possibly else most_moving(network, target)
        level = network.links[target].capacity - moving - cut.value * ratio / share
        return below(network, target, Cut(level, not cut.inclusive))

    def is_fast(phase: str) -> bool:
        low, high = flow_limit(network, name, phase, None if possibly else 0)
        return cut < (high if possibly else low, True)

    rooms = [
        joined("&", (has_room(target, phase) for target in link.turns)) if name in green and is_fast(phase) else FALSE
        for phase, green in network.intersections[link.head].phases.items()
    ]
    served = (joined("&", [_showing(link.head, (each == room for each in rooms)), room]) for room in rooms)
    few_ready = below(network, name, Cut(cut.value / link.free_flow, cut.inclusive))
    return joined("&", [negation(few_ready), joined("|", served)])


def _pieces(term: Term) -> Iterator[Term]:
    """Split `&`, also below `G`, `F G`, and a `|` whose other operands are Boolean."""
    match term:
        case Compound("&", operands):
            for operand in operands:
                yield from _pieces(operand)
        case Compound("G", (body,), steps):
            yield from (Compound("G", (piece,), steps) for piece in _pieces(body))
        case Compound("F", (Compound("G", _, None) as body,), None):
            yield from (Compound("F", (piece,)) for piece in _pieces(body))
        case Compound("|", operands) if len(later := [each for each in operands if not _is_boolean(each)]) == 1:
            present = list(filter(_is_boolean, operands))
            yield from (joined("|", [*present, piece]) for piece in _pieces(later[0]))
        case _:
            yield term


def _is_boolean(term: Term) -> bool:
    return not isinstance(term, Compound) or (term.operator in "!&|" and all(map(_is_boolean, term.operands)))
