"""Spot's LTL syntax over traffic atoms. The parser keeps its own stacks, so no input can exhaust Python's."""

import difflib
import re
from collections.abc import Collection
from typing import Literal, NamedTuple

from symtraffic.errors import InputError
from symtraffic.model.network import Network
from symtraffic.spec.formula import FALSE, TRUE, Formula, Op, Operator, negation
from symtraffic.spec.scanner import MAX_STEPS, WEIGHT, Scanner, Tally
from symtraffic.spec.units import StreetUnits
from symtraffic.spec.vocabulary import WORDS, read_input, read_sum

MAX_DEPTH = 120  # what follows the parser may recurse
MAX_SIZE = 100_000  # operators and atoms, once <-> and xor are written out

_SPELLINGS = {
    "!": "! ~ ¬",
    "X": "X[!] X ○ ◯",
    "F": "F <> ◇ ⋄ ◊ ♢",
    "G": "G [] □ ◻ ☐ ⬜",
    "&": "&& & /\\ ∧ ∩",
    "|": "|| | \\/ ∨ ∪",
    "->": "-> --> => → ⇒ ⟶ ⟹",
    "<->": "<-> <--> <=> ↔ ⇔",
    "xor": "xor ^ ⊕",
    "U": "U",
    "W": "W",
    "R": "R V",
    "M": "M",
}
_OPERATORS = {spelling: operator for operator, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_BINARY = {"->": 1, "<->": 1, "|": 2, "xor": 3, "&": 4, "U": 5, "W": 5, "R": 5, "M": 5}
_PREFIX = 6
_WORDS = (*WORDS, "input")
_CONSTANTS = {"true": TRUE, "1": TRUE, "false": FALSE, "0": FALSE}


def _any_of(*, binary: bool) -> str:
    return "|".join(re.escape(text) for text, operator in _OPERATORS.items() if (operator in _BINARY) == binary)


_BEFORE_OPERAND = re.compile(
    rf"\s*+(?:(?P<word>{'|'.join(_WORDS)})\s*+\(|(?P<sum>(?=-\s*+queue|[-+]?\s*+{WEIGHT}))"
    r"|(?P<constant>(?i:true|false)\b|[01](?![\w.]))"
    rf"|(?P<prefix>{_any_of(binary=False)})|\()"
)
_AFTER_OPERAND = re.compile(rf"\s*+({_any_of(binary=True)}|\)|\Z)")
_BRACKET = re.compile(r"\s*+\[(?!\])")
_WORD = re.compile(r"\s*+([^\W\d]\w{0,40})")
_ENGLISH = {"and": "&", "or": "|", "not": "!", "implies": "->", "always": "G", "eventually": "F", "until": "U"}


class _Operand(NamedTuple):
    formula: Formula
    depth: int = 1
    size: int = 1


class _Pending(NamedTuple):
    precedence: int  # 0 for an opening parenthesis
    operator: str
    position: int
    window: tuple[int, int | None] | None = None


def parse_formula(
    text: str,
    network: Network,
    inputs: Collection[str] | None = None,
    tally: Tally | None = None,
    *,
    units: StreetUnits | None = None,
    assumed: bool = False,
) -> Formula:
    """Read one formula, which may read only `inputs` if they are given. An `InputError` names the fault's position.

    Times are rounded to whole steps so that the result implies what was typed, or if `assumed` follows from it.
    """
    scanner = Scanner(text, tally or Tally(), units or StreetUnits(network.time_step))
    formula = _Parser(scanner, network, inputs).parse()
    if not scanner.polarities.times:
        return formula
    # An operator that comes later, such as ->, can turn a time's safe side round.
    sides = dict(scanner.polarities.sides(assumed=assumed))
    return _Parser(Scanner(text, Tally(), scanner.units, sides), network, inputs).parse()


class _Parser:
    def __init__(self, scanner: Scanner, network: Network, inputs: Collection[str] | None) -> None:
        self._scanner, self._network, self._inputs = scanner, network, inputs
        self._operands: list[_Operand] = []
        self._pending: list[_Pending] = []
        self._tokens = 0

    def parse(self) -> Formula:
        scanner, pending = self._scanner, self._pending
        while True:
            self._read_operand()
            while (match := scanner.take(_AFTER_OPERAND)) and match[1] == ")":
                self._reduce(0)
                if not pending:
                    raise scanner.error("this parenthesis closes nothing", match.start())
                pending.pop()
            if not match:
                raise self._unexpected("an operator such as &, |, -> or U")
            if not match[1]:
                self._reduce(0)
                if pending:
                    raise scanner.error("this parenthesis is never closed", pending[-1].position)
                scanner.tally.add(self._operands[0].size)
                return self._operands[0].formula
            operator = _OPERATORS[match[1]]
            self._reduce(_BINARY[operator])
            pending.append(_Pending(_BINARY[operator], operator, match.start()))

    def _read_operand(self) -> None:
        """Read prefix operators and opening parentheses, up to and including an atom."""
        scanner = self._scanner
        while match := scanner.take(_BEFORE_OPERAND):
            self._tokens += 1
            if self._tokens > MAX_SIZE:
                raise self._too_large(match.start())
            if word := match["word"]:
                atom = read_input(scanner, self._inputs) if word == "input" else WORDS[word](scanner, self._network)
                self._operands.append(_Operand(atom))
                return
            if match["sum"] is not None:
                self._operands.append(_Operand(read_sum(scanner, self._network)))
                return
            if constant := match["constant"]:
                self._operands.append(_Operand(_CONSTANTS[constant.casefold()]))
                return
            if prefix := match["prefix"]:
                operator = _OPERATORS[prefix]
                window = scanner.window(operator) if operator != "!" and scanner.take(_BRACKET) else None
                self._pending.append(_Pending(_PREFIX, operator, match.start(), window))
            else:
                self._pending.append(_Pending(0, "(", match.start()))
        raise self._unexpected("an atom such as queue(L) <= 30, green(L), phase(V) == NAME or flow(L) >= 5")

    def _reduce(self, precedence: int) -> None:
        """Apply the pending operators that bind tighter than `precedence`. Equals thus group to the right."""
        pending, operands = self._pending, self._operands
        while pending and pending[-1].precedence > precedence:
            binding, operator, position, window = pending.pop()
            if self._scanner.polarities.times:
                self._note_polarity(operator, position)
            if binding == _PREFIX:
                result = _prefixed(operator, window, operands.pop())
            else:
                count = 2
                while operator in "&|" and pending and pending[-1].operator == operator:
                    pending.pop()
                    count += 1
                result = _infixed(operator, operands[-count:])
                del operands[-count:]
            if result.size > MAX_SIZE:
                raise self._too_large(position)
            if result.depth > MAX_DEPTH:
                advice = "write long delays with a window, as in F[0:40]"
                raise self._scanner.error(f"operators may nest at most {MAX_DEPTH} deep; {advice}", position)
            operands.append(result)

    def _note_polarity(self, operator: str, position: int) -> None:
        """The operands of the operator at `position` reach from the one pending before it to where the scanner is."""
        polarities, end = self._scanner.polarities, self._scanner.position - 1
        start = self._pending[-1].position if self._pending else -1
        if operator == "!":
            polarities.negate(position, end)
        elif operator == "->":
            polarities.negate(start, position)
        elif operator in ("<->", "xor"):
            polarities.count_both_ways(start, end)

    def _too_large(self, position: int) -> InputError:
        limit = f"a formula may have at most {MAX_SIZE} operators and atoms, and each <-> or xor doubles its operands"
        return self._scanner.error(f"{limit}; split it into several lines", position)

    def _unexpected(self, wanted: str) -> InputError:
        text, start = self._scanner.text, self._scanner.position
        while start and text[start - 1] in "FGX":  # the first letter of a word such as Green was read as an operator
            start -= 1
        if match := _WORD.match(text, start):
            word = match[1].lower()
            if word in _ENGLISH:
                return self._scanner.error(f"write {_ENGLISH[word]} for {match[1]!r}", start)
            if match[1] not in _WORDS and (close := difflib.get_close_matches(word, _WORDS, n=1)):
                return self._scanner.error(f"unknown word {match[1]!r}; did you mean {close[0]}(...)?", start)
        return self._scanner.error(f"expected {wanted}")


def _apply(operator: Operator, *operands: _Operand, steps: tuple[int, int] | None = None) -> _Operand:
    formulas, depths, sizes = zip(*operands)
    return _Operand(Op(operator, formulas, steps), max(depths) + 1, sum(sizes) + 1)


def _joined(operator: Literal["&", "|"], *operands: _Operand) -> _Operand:
    formulas: list[Formula] = []
    deepest = total = 0
    for formula, depth, size in operands:
        if isinstance(formula, Op) and formula.operator == operator and formula.operands:
            formulas += formula.operands
            depth -= 1
        else:
            formulas.append(formula)
        deepest, total = max(deepest, depth), total + size
    return _Operand(Op(operator, tuple(formulas)), deepest + 1, total + 1)


def _negated(operand: _Operand) -> _Operand:
    formula, depth, size = operand
    if isinstance(formula, Op) and formula.operator == "!":
        return _Operand(formula.operands[0], max(depth - 1, 1), size)
    return _Operand(negation(formula), depth + 1, size + 1)


def _delayed(steps: int, operand: _Operand) -> _Operand:
    """A run of X becomes one operator, so that it adds no depth."""
    formula, depth, size = operand
    if isinstance(formula, Op):
        first, last = (1, 1) if formula.operator == "X" else formula.steps or (0, -1)
        if first == last and steps + first <= MAX_STEPS:
            steps, operand = steps + first, _Operand(formula.operands[0], depth - 1, size)
    if not steps:
        return operand
    return _apply("X", operand) if steps == 1 else _apply("G", operand, steps=(steps, steps))


def _prefixed(operator: str, window: tuple[int, int | None] | None, operand: _Operand) -> _Operand:
    if operator == "!":
        return _negated(operand)
    first, last = window or ((1, 1) if operator == "X" else (0, None))
    if first == last:
        return _delayed(first, operand)
    kind: Operator = "F" if operator == "F" else "G"
    if last is None:
        return _delayed(first, _apply(kind, operand)) if first else _apply(kind, operand)
    return _apply(kind, operand, steps=(first, last))


def _infixed(operator: str, operands: list[_Operand]) -> _Operand:
    left, right = operands[:2]
    match operator:
        case "&" | "|":
            return _joined(operator, *operands)
        case "U" | "R" | "W":
            return _apply(operator, left, right)
        case "M":
            return _apply("U", right, _joined("&", left, right))
        case "->":
            return _joined("|", _negated(left), right)
    if operator == "xor":
        right = _negated(right)
    return _joined("&", _joined("|", _negated(left), right), _joined("|", left, _negated(right)))
