"""Formulas over numbered propositions, in negation normal form. Like conjuncts have equal shapes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from symtraffic.spec.formula import Formula, Op, is_boolean

FOREVER = 10**9


class Shape(NamedTuple):
    """`+` and `-` are the proposition number `first` and its negation.

    `F` and `G` have the inclusive window from `first` to `last`. A window of one step, which is X, is a `G`.
    """

    operator: str  # + - & | F G U R W M
    operands: tuple[Shape, ...] = ()
    first: int = 0
    last: int = 0

    def is_unbounded(self, operator: str) -> bool:
        return self.operator == operator and self.last == FOREVER


_DUALS = dict(zip("+-&|FGURWM", "-+|&GFRUMW"))


def shape_of(formula: Formula) -> tuple[Shape, tuple[Formula, ...]]:
    """The shape, and the Boolean subformula that each of its propositions stands for."""
    numbers: dict[Formula, int] = {}

    def convert(part: Formula, positive: bool) -> Shape:
        while isinstance(part, Op) and part.operator == "!":
            part, positive = part.operands[0], not positive
        if not isinstance(part, Op) or (part.operands and is_boolean(part)):
            return Shape("+" if positive else "-", (), numbers.setdefault(part, len(numbers)))
        if part.operator == "X":
            return delayed(convert(part.operands[0], positive), 1)
        operator = part.operator if positive else _DUALS[part.operator]
        if operator in "FG":
            return window(operator, convert(part.operands[0], positive), *(part.steps or (0, FOREVER)))
        if operator in "&|":
            return joined(operator, [convert(operand, positive) for operand in _grouped(part)])
        return Shape(operator, tuple([convert(operand, positive) for operand in part.operands]))

    return convert(formula, True), tuple(numbers)


def _grouped(junction: Op) -> tuple[Formula, ...]:
    """The operands, with the Boolean ones as one."""
    present = tuple(filter(is_boolean, junction.operands))
    if len(present) < 2:
        return junction.operands
    return (Op(junction.operator, present), *(operand for operand in junction.operands if not is_boolean(operand)))


def as_window(shape: Shape) -> tuple[str, Shape, int, int]:
    """Operator, body, first and last step. What is no window must hold at step 0."""
    if shape.operator in "FG":
        return shape.operator, shape.operands[0], shape.first, shape.last
    return "G", shape, 0, 0


def window(operator: str, body: Shape, first: int, last: int) -> Shape:
    if first == last:
        return delayed(body, first)
    inner, core, start, end = as_window(body)
    if inner == operator or start == end:
        return Shape(operator, (core,), first + start, min(last + end, FOREVER))
    return Shape(operator, (body,), first, last)


def delayed(shape: Shape, steps: int) -> Shape:
    """X, `steps` times. It moves inwards, so that chains of X line up as windows."""
    if not steps:
        return shape
    if shape.operator in "&|":
        return Shape(shape.operator, tuple([delayed(operand, steps) for operand in shape.operands]))
    operator, body, first, last = as_window(shape)
    return Shape(operator, (body,), first + steps, min(last + steps, FOREVER))


def joined(operator: str, shapes: Iterable[Shape]) -> Shape:
    """Join by `&` or `|`. Windows on one body that touch become one: `b | X b | X X b` is `F[0:2] b`."""
    kind = "G" if operator == "&" else "F"
    spans: dict[Shape, list[tuple[int, int]]] = {}
    for shape in shapes:
        for operand in shape.operands if shape.operator == operator else (shape,):
            inner, body, first, last = as_window(operand)
            if inner != kind and first != last:
                body, first, last = operand, 0, 0
            spans.setdefault(body, []).append((first, last))
    operands = [window(kind, body, *span) for body, found in spans.items() for span in _fused(found)]
    return operands[0] if len(operands) == 1 else Shape(operator, tuple(operands))


def _fused(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    fused: list[tuple[int, int]] = []
    for first, last in sorted(spans):
        if fused and first <= fused[-1][1] + 1:
            fused[-1] = fused[-1][0], max(last, fused[-1][1])
        else:
            fused.append((first, last))
    return fused


def negated(shape: Shape) -> Shape:
    is_delay = shape.operator == "G" and shape.first == shape.last
    operator = "G" if is_delay else _DUALS[shape.operator]
    return Shape(operator, tuple(map(negated, shape.operands)), shape.first, shape.last)


def is_safety(shape: Shape) -> bool:
    """Whether the syntax shows that every violation has a finite witness."""
    return shape.operator not in "UM" and not shape.is_unbounded("F") and all(map(is_safety, shape.operands))


def proposition_count(shape: Shape) -> int:
    return shape.first + 1 if shape.operator in "+-" else max(map(proposition_count, shape.operands), default=0)


def unrolled_size(shape: Shape) -> int:
    """The distinct temporal operators, roughly, once every window is written out with X."""
    inner = sum(map(unrolled_size, shape.operands))
    if shape.operator in "FG":
        return inner + (shape.first + 1 if shape.last == FOREVER else shape.last)
    return inner + (shape.operator in "URWM")
