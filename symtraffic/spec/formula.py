"""LTL formulas over traffic atoms, as immutable values."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple

from symtraffic.model.network import Network
from symtraffic.model.partition import Cut


@dataclass(frozen=True)
class QueueBelow:
    """`queue(link) <= c` or `< c`. The other two comparisons are its negation."""

    link: str
    cut: Cut


@dataclass(frozen=True)
class SumBelow:
    """`2*queue(a) + queue(b) <= c` or `< c`. It has at least two links, and no weight is 0."""

    terms: tuple[tuple[str, Fraction], ...]  # link and weight, sorted
    cut: Cut


@dataclass(frozen=True)
class FlowBelow:
    """`flow(link) <= c` or `< c`. It is rewritten into the other atoms before an engine sees it."""

    link: str
    cut: Cut


@dataclass(frozen=True)
class Green:
    link: str


@dataclass(frozen=True)
class Shows:
    """`phase(intersection) == phase`."""

    intersection: str
    phase: str


@dataclass(frozen=True)
class Input:
    """An event that the surroundings choose on each step, and that the controller sees before it moves."""

    name: str


Operator = Literal["!", "&", "|", "X", "F", "G", "U", "R", "W"]


@dataclass(frozen=True)
class Op:
    """An operator with its operands. `&` and `|` take any number.

    `steps` is the inclusive window of a bounded `F` or `G`. `X[3]` is `G` with the window (3, 3).
    """

    operator: Operator
    operands: tuple[Formula, ...]
    steps: tuple[int, int] | None = None


Atom = QueueBelow | SumBelow | FlowBelow | Green | Shows | Input
Formula = Atom | Op

TRUE = Op("&", ())
FALSE = Op("|", ())


class Loop(NamedTuple):
    """One formula under a `for each`, as it was typed."""

    header: str  # without the colon
    body: str


class Origin(NamedTuple):
    """The entry of a file's list from which a line comes."""

    number: int  # counted from 1
    loop: Loop | None = None
    subject: str = ""  # the id for which the loop wrote the line


@dataclass(frozen=True)
class SpecLine:
    """One formula of the spec, with the words that the user typed and their line in the file."""

    text: str
    formula: Formula
    line: int | None = None
    origin: Origin | None = field(default=None, compare=False)
    in_vehicles: str | None = field(default=None, compare=False)  # the same line, if `text` needs lanes or rings

    @property
    def portable_text(self) -> str:
        """For files that keep the network but not its lanes and rings."""
        return self.in_vehicles or self.text


def typed_number(lines: Sequence[SpecLine], position: int) -> int:
    """What messages call a line. The instances of a loop share the number of its entry."""
    origin = lines[position].origin
    return origin.number if origin else position + 1


def negation(formula: Formula) -> Formula:
    if formula in (TRUE, FALSE):
        return FALSE if formula == TRUE else TRUE
    return formula.operands[0] if isinstance(formula, Op) and formula.operator == "!" else Op("!", (formula,))


def conjunction(*formulas: Formula) -> Formula:
    return _joined("&", FALSE, formulas)


def disjunction(*formulas: Formula) -> Formula:
    return _joined("|", TRUE, formulas)


def _joined(operator: Operator, absorbing: Op, formulas: tuple[Formula, ...]) -> Formula:
    operands = dict.fromkeys(
        operand
        for formula in formulas
        for operand in (formula.operands if isinstance(formula, Op) and formula.operator == operator else (formula,))
    )
    if absorbing in operands:
        return absorbing
    return next(iter(operands)) if len(operands) == 1 else Op(operator, tuple(operands))


def at_most(link: str, vehicles: Fraction) -> QueueBelow:
    return QueueBelow(link, Cut(vehicles))


def atoms(formula: Formula) -> Iterator[Atom]:
    """Every occurrence of an atom, from left to right."""
    pending = [formula]
    while pending:
        if isinstance(part := pending.pop(), Op):
            pending += part.operands[::-1]
        else:
            yield part


def is_boolean(formula: Formula) -> bool:
    """Whether `formula` speaks of the present step alone."""
    return not isinstance(formula, Op) or (formula.operator in "!&|" and all(map(is_boolean, formula.operands)))


def inputs_read(found: Iterable[Atom]) -> list[str]:
    """Each once, in order."""
    return list(dict.fromkeys(atom.name for atom in found if isinstance(atom, Input)))


def links_of(atom: Atom) -> Sequence[str]:
    if isinstance(atom, SumBelow):
        return [link for link, _ in atom.terms]
    return () if isinstance(atom, Shows | Input) else (atom.link,)


def intersections_of(atom: Atom, network: Network) -> Sequence[str]:
    """Where an atom belongs: a link's atoms belong to the intersection that it leads to, and an input to none."""
    return (atom.intersection,) if isinstance(atom, Shows) else [network.links[link].head for link in links_of(atom)]


def intersections_read(formula: Formula, network: Network) -> list[str]:
    """Each once, from left to right."""
    return list(dict.fromkeys(name for atom in atoms(formula) for name in intersections_of(atom, network)))
