"""Several conjuncts as one automaton, over only those letters that queues and signals can really give."""

import itertools
import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import Literal, NamedTuple

from symtraffic.model.network import Network
from symtraffic.model.numbers import ZERO
from symtraffic.model.partition import Cut
from symtraffic.spec.construct import template_of
from symtraffic.spec.evaluate import letter_of
from symtraffic.spec.formula import Atom, Formula, Green, Input, QueueBelow, Shows, SumBelow, atoms, negation
from symtraffic.spec.progression import TooLarge
from symtraffic.spec.rewrite import conjuncts, thresholds, with_atoms, without_flows
from symtraffic.spec.shape import Shape, shape_of
from symtraffic.spec.sums import opposite, sum_range
from symtraffic.spec.table import PLAIN, Table, intersection, simplified
from symtraffic.spec.text import amount_text

_MAX_VALUATIONS = 1024
_MAX_MOVES = 30_000
_MAX_COLOURS = 24

Observable = tuple[Literal["queue", "sum", "phase", "input"], str]
Letter = tuple[int, ...]
"""For each conjunct of a group, the bit mask of its propositions that hold."""


class Conjunct(NamedTuple):
    line: int  # the position of the formula that it comes from
    shape: Shape
    propositions: tuple[Formula, ...]
    variables: frozenset[Observable]


class Joint(NamedTuple):
    table: Table  # refuses a letter once nothing more can be accepted
    complete: bool  # if not, conjuncts were left out, and the table accepts too much
    effort: int


def split(formulas: Iterable[Formula], network: Network) -> list[Conjunct]:
    """A flow that ranges leave open gets the benefit of the doubt, so what breaks a conjunct breaks its formula."""
    found = []
    for line, formula in enumerate(formulas):
        for piece in conjuncts(without_flows(formula, network, lenient=True)):
            variables = frozenset(variable_of(atom, network) for atom in atoms(piece))
            found.append(Conjunct(line, *shape_of(piece), variables))
    return found


def variable_of(atom: Atom, network: Network) -> Observable:
    """What the value of a flow-free atom depends on. A sum counts as a variable of its own, free of its queues."""
    if isinstance(atom, Input):
        return "input", atom.name
    if isinstance(atom, SumBelow):
        return "sum", amount_text(atom if atom.terms[0][1] > 0 else opposite(atom))
    if isinstance(atom, Shows):
        return "phase", atom.intersection
    return ("phase", network.links[atom.link].head) if isinstance(atom, Green) else ("queue", atom.link)


def independent_groups(pieces: Sequence[Conjunct]) -> list[list[Conjunct]]:
    """Groups that share no variable: the whole can be satisfied if each group can."""
    leaders: dict[Observable, Observable] = {}

    def leader(variable: Observable) -> Observable:
        while (above := leaders.setdefault(variable, variable)) != variable:
            leaders[variable] = leaders[above]
            variable = above
        return variable

    for piece in pieces:
        for one, other in itertools.pairwise(piece.variables):
            leaders[leader(one)] = leader(other)
    groups: dict[Observable | None, list[Conjunct]] = {}
    for piece in pieces:
        groups.setdefault(leader(min(piece.variables)) if piece.variables else None, []).append(piece)
    return list(groups.values())


def alphabet(group: Sequence[Conjunct], network: Network) -> tuple[tuple[Letter, ...], int]:
    """Every letter that some queues, signals and inputs give, and the effort of finding them. Empty if too much."""
    widths: dict[str, Fraction] = {}

    def as_queue(atom: Atom, _: bool) -> Formula:
        """Each queue and each sum becomes an amount from 0 to its width."""
        if not isinstance(atom, QueueBelow | SumBelow):
            return atom
        if isinstance(atom, SumBelow) and atom.terms[0][1] < 0:
            return negation(as_queue(opposite(atom), False))
        low, high = (
            sum_range(atom, network) if isinstance(atom, SumBelow) else (ZERO, network.links[atom.link].capacity)
        )
        widths[name := amount_text(atom)] = high - low
        return QueueBelow(name, Cut(atom.cut.value - low, atom.cut.inclusive) if low else atom.cut)

    read = [[with_atoms(proposition, as_queue) for proposition in piece.propositions] for piece in group]
    cuts = thresholds(itertools.chain(*read))
    queues = {name: _samples(found, widths[name]) for name, found in cuts.items()}
    inputs = sorted({name for piece in group for kind, name in piece.variables if kind == "input"})
    names = sorted({name for piece in group for kind, name in piece.variables if kind == "phase"})
    phases = [network.intersections[name].phases for name in names]
    count = math.prod(map(len, queues.values())) * math.prod(map(len, phases)) * 2 ** len(inputs)
    if count > _MAX_VALUATIONS or count * len(group) > _MAX_MOVES:
        return (), len(group)
    valuations = itertools.product(
        [dict(zip(queues, values)) for values in itertools.product(*queues.values())],
        [dict(zip(names, values)) for values in itertools.product(*phases)],
        [set(on) for size in range(len(inputs) + 1) for on in itertools.combinations(inputs, size)],
    )
    letters = {tuple(letter_of(propositions, network, *values) for propositions in read) for values in valuations}
    return tuple(sorted(letters)), count * len(group)


def _samples(cuts: Iterable[Cut], capacity: Fraction) -> list[Fraction]:
    """A queue in each cell."""
    samples = [ZERO]
    inner = [cut for cut in cuts if cut.value >= 0 and cut < (capacity, True)]
    for cut, following in itertools.pairwise([*inner, Cut(capacity)]):
        if not cut.inclusive:
            samples.append(cut.value)
        else:
            samples.append(following.value if following.inclusive else (cut.value + following.value) / 2)
    return samples


@lru_cache(maxsize=256)
def joint(shapes: tuple[Shape, ...], letters: tuple[Letter, ...]) -> Joint:
    """The product of as many conjuncts as a bounded effort allows, the smallest first."""
    templates = [(template, masks) for template, masks in zip(map(template_of, shapes), zip(*letters)) if template]
    table, used, effort = Table((((0, PLAIN),) * len(letters),)), 0, 0
    limit = _MAX_MOVES // len(letters)
    for template, masks in sorted(templates, key=lambda pair: len(pair[0].edges)):
        too_large = len(template.edges) > limit or table.colour_count + template.colour_count > _MAX_COLOURS
        if too_large or effort > 2 * _MAX_MOVES:
            continue
        states = limit
        with suppress(TooLarge):
            product = intersection([table, template.tabulated(masks)], limit)
            table, states, used = simplified(product), len(product.rows), used + 1
        effort += (states + len(template.edges)) * len(letters)
    return Joint(table, used == len(shapes), effort)
