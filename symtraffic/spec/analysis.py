"""Faults that a spec has whatever the traffic does: atoms with one value, lines that ask nothing or contradict."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from symtraffic.model.network import Network
from symtraffic.model.numbers import ZERO, number_text
from symtraffic.shrinking import shrinking
from symtraffic.spec.formula import (
    FALSE,
    TRUE,
    Atom,
    FlowBelow,
    Formula,
    Green,
    Input,
    Op,
    Shows,
    SpecLine,
    SumBelow,
    atoms,
    negation,
    typed_number,
)
from symtraffic.spec.joint import Conjunct, Letter, Observable, alphabet, independent_groups, joint, split, variable_of
from symtraffic.spec.rewrite import with_atoms, without_flows
from symtraffic.spec.shape import Shape, unrolled_size
from symtraffic.spec.sums import sum_range
from symtraffic.spec.text import amount_text, formula_text
from symtraffic.spec.units import StreetUnits
from symtraffic.text import shortened

_EFFORT = 150_000
_EFFORT_PER_CONJUNCT = 20
_VACUITY_EFFORT = 10_000  # every load pays it, outside the time limit
_MOST_ALIKE = 32  # lines that differ only in their digits: more of them come from a generator
_LONGEST_VACUOUS = 64  # unrolled size
_TIMING_RULE = re.compile(r"(min|max)_(green|red)\([^()]*\)")


def spec_warnings(lines: Sequence[SpecLine], network: Network, units: StreetUnits | None = None) -> list[str]:
    """One message for each atom of each line that cannot be false, or cannot be true, and for each vacuous line."""
    warnings = []
    vacuity, units = _Vacuity(network), units or StreetUnits()
    for position, line in enumerate(lines):
        place = f"spec formula {typed_number(lines, position)}" + (f" (line {line.line})" if line.line else "")
        constants = {atom: found for atom in atoms(line.formula) if (found := _constant(atom, network, units))}
        for atom, (value, reason) in constants.items():
            true, false = (formula_text(each, units) for each in (atom, negation(atom))[:: 1 if value else -1])
            warnings.append(f"{place}: `{true}` cannot be false, and `{false}` cannot be true: {reason}")
        warnings += (
            f"{place}: no proof counts on `{formula_text(negation(atom), units)}`, since link {atom.link} sends less "
            "at the start of a green. Ask for its green, or bound its queue, instead"
            for atom in _lost_flows(line.formula, network)
            if atom not in constants
        )
        if not constants and vacuity.is_vacuous(line):
            warnings.append(
                f"{place}: `{shortened(line.text)}` asks nothing: it holds whatever the queues and signals do."
                " Look for a condition that can never hold, such as two greens that share no phase"
            )
    return warnings


def _lost_flows(formula: Formula, network: Network) -> list[FlowBelow]:
    """The atoms that `formula` needs to be false, and that lost time can make true on any green step."""
    needed: dict[FlowBelow, None] = {}

    def note(atom: Atom, positive: bool) -> Atom:
        if isinstance(atom, FlowBelow) and not positive:
            link = network.links[atom.link]
            if link.lost_time and atom.cut >= (link.saturation_range.low * link.opening(0), True):
                needed[atom] = None
        return atom

    if network.has_lost_time:
        with_atoms(formula, note)
    return list(needed)


class _Vacuity:
    """Finds lines that every sequence of queues and signals satisfies. Its effort is bounded, so it can miss one."""

    def __init__(self, network: Network) -> None:
        self._network, self._effort = network, _VACUITY_EFFORT
        self._patterns: Counter[str] = Counter()

    def is_vacuous(self, line: SpecLine) -> bool:
        """Its atoms must each have both values. Then a formula that reads nothing twice can be made false."""
        if self._effort < 0 or _TIMING_RULE.fullmatch(line.text):  # a minimum of one step is no mistake
            return False
        pattern = re.sub("[0-9]+", "", line.text)
        self._patterns[pattern] += 1
        if self._patterns[pattern] > _MOST_ALIKE:
            return False
        found = list(atoms(line.formula))
        read = {variable_of(atom, self._network) for atom in found if not isinstance(atom, FlowBelow)}
        if len(read) == len(found) and not _has_constant(line.formula):
            return False
        return all(map(self._always_holds, split([without_flows(line.formula, self._network)], self._network)))

    def _always_holds(self, piece: Conjunct) -> bool:
        letters, effort = alphabet([piece], self._network)
        self._effort -= effort + _EFFORT_PER_CONJUNCT
        if not letters or self._effort < 0 or unrolled_size(piece.shape) > _LONGEST_VACUOUS:
            return False
        table, complete, _ = joint((piece.shape,), letters)
        if not complete:
            self._effort = -1
        return complete and not table.colour_count and all(map(all, table.rows))


def _has_constant(formula: Formula) -> bool:
    return isinstance(formula, Op) and (not formula.operands or any(map(_has_constant, formula.operands)))


def _constant(atom: Atom, network: Network, units: StreetUnits) -> tuple[bool, str] | None:
    """The one value of an atom, with the reason."""
    if isinstance(atom, Shows):
        alone = len(network.intersections[atom.intersection].phases) == 1
        return (True, f"intersection {atom.intersection} has no other phase") if alone else None
    if isinstance(atom, Input):
        return None
    if isinstance(atom, SumBelow):
        low, high = sum_range(atom, network)
        if (low, False) < atom.cut < (high, True):
            return None
        reason = f"the capacities keep {amount_text(atom)} between {number_text(low)} and {number_text(high)}"
        return atom.cut >= (high, True), reason
    link = network.links[atom.link]
    if isinstance(atom, Green):
        greens = len(network.green_phases(atom.link))
        if 0 < greens < len(network.intersections[link.head].phases):
            return None
        return bool(greens), f"link {atom.link} is green in {'every' if greens else 'no'} phase of {link.head}"
    if atom.cut <= (ZERO, False):
        return False, "queues and flows are never negative"
    if isinstance(atom, FlowBelow):
        if atom.cut >= (link.saturation_flow, True):
            return True, f"the saturation flow of link {atom.link} is {units.span(link.saturation_range, 'flow')}"
        if without_flows(atom, network) in (TRUE, FALSE):
            return True, f"link {atom.link} never sends that much: it has no green, or too little room here or beyond"
    elif atom.cut >= (link.capacity, True):
        capacity = units.exact(link.capacity, "queue", atom.link)
        return True, f"the model clamps link {atom.link} at its capacity of {capacity}; use a lower threshold"
    return None


def unsatisfiable(formulas: Sequence[Formula], network: Network) -> tuple[int, ...]:
    """The positions of formulas that no sequence of queues and signals satisfies together, and none to spare.

    The dynamics play no part. The effort is bounded: an empty answer means that no contradiction was found.
    """
    pieces = split(formulas, network)
    lines = _Search(network, _EFFORT + _EFFORT_PER_CONJUNCT * len(pieces)).conflict(pieces)
    suspects = set(lines)
    pieces = [piece for piece in pieces if piece.line in suspects]
    search = _Search(network, 4 * _EFFORT)

    def still_conflict(fewer: list[int]) -> bool:
        kept = set(fewer)
        return bool(search.conflict([piece for piece in pieces if piece.line in kept]))

    *_, fewest = shrinking(lines, still_conflict)
    return tuple(fewest)


class _Search:
    def __init__(self, network: Network, effort: int) -> None:
        self._network, self._effort = network, effort
        self._seen: set[tuple[tuple[Shape, ...], tuple[Letter, ...]]] = set()

    def conflict(self, pieces: Sequence[Conjunct]) -> tuple[int, ...]:
        for group in independent_groups(pieces):
            verdict = self._satisfiable(group)
            if verdict is None:
                group = next((part for part in self._neighbourhoods(group) if self._satisfiable(part) is False), [])
            if group and not verdict:
                return tuple(sorted({piece.line for piece in group}))
        return ()

    def _satisfiable(self, group: Sequence[Conjunct]) -> bool | None:
        if self._effort < 0:
            return None
        letters, effort = alphabet(group, self._network)
        self._effort -= effort
        if not letters:
            return None
        key = tuple(piece.shape for piece in group), letters
        table, complete, effort = joint(*key)
        if key not in self._seen:
            self._seen.add(key)
            self._effort -= effort
        return (complete or None) if any(table.rows[0]) else False

    def _neighbourhoods(self, group: Sequence[Conjunct]) -> Iterator[list[Conjunct]]:
        """For each conjunct, all those that read no variable but its own."""
        readers: dict[Observable, list[Conjunct]] = {}
        for piece in (piece for piece in group if piece.variables):
            readers.setdefault(min(piece.variables), []).append(piece)
        for scope in sorted(dict.fromkeys(piece.variables for piece in group), key=len):
            if self._effort < 0:
                return
            near = [piece for variable in sorted(scope) for piece in readers.get(variable, ())]
            self._effort -= len(near) // 16
            if len(part := [piece for piece in near if piece.variables <= scope]) < len(group):
                yield part
