"""Shrinking a set of culprits."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from symtraffic.spec.formula import Formula
from symtraffic.synthesis.tasks import Subproblem

T = TypeVar("T")


def shrinking(items: Sequence[T], still_fails: Callable[[list[T]], bool]) -> Iterator[list[T]]:
    """Ever smaller subsets of `items` that still fail. From the last one, no single item can go."""
    kept = list(items)
    yield kept
    chunk = 2 * len(kept)
    while chunk > 1:
        chunk = (chunk + 1) // 2
        for dropped in [kept[start : start + chunk] for start in range(0, len(kept), chunk)]:
            if still_fails(rest := [item for item in kept if item not in dropped]):
                kept = rest
                yield kept


def conflicts(lost: Subproblem, fails: Callable[[Subproblem], bool]) -> Iterator[Subproblem]:
    """Ever smaller specs that still fail: first fewer lines, then fewer conjuncts, which tell the links concerned."""

    def keeping(pieces: Sequence[tuple[int, Formula]]) -> Subproblem:
        return replace(lost, lines={line: tuple(each for at, each in pieces if at == line) for line, _ in pieces})

    for lines in shrinking(list(lost.lines), lambda fewer: fails(lost.only(fewer))):
        yield lost.only(lines)
    pieces = [(line, formula) for line in lines for formula in lost.lines[line]]
    if len(pieces) > len(lines):
        yield from map(keeping, shrinking(pieces, lambda fewer: fails(keeping(fewer))))
