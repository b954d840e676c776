"""The body of a loop, and what it becomes with an id in the place of the variable."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from symtraffic.config.loops import Ids, LoopRange
from symtraffic.spec.text import id_text, subject_text
from symtraffic.spec.vocabulary import kinds_read
from symtraffic.text import shortened

# Quoted text is matched only to be passed over.
_FIRST_ARGUMENT = re.compile(
    r"""\"(?:[^"\\]|\\.)*+"|'[^']*+'|(?<![a-z_])(?P<word>[a-z_]++)\s*+\((?P<id>[^(),"']*+)(?=[,)])"""
)
_STATED_KIND = re.compile(r"(link|intersection)\s++(.++)", re.DOTALL)


class _Use(NamedTuple):
    """An id that holds the variable."""

    start: int
    end: int
    typed: str
    kinds: tuple[str, ...] = ()  # what the word that reads it can take


class NameBody:
    """Such as `button_{V}`."""

    def __init__(self, text: str, loop: LoopRange, ids: Ids) -> None:
        self._text, self._loop, self._ids = text, loop, ids
        self._braced = f"{{{loop.variable}}}"
        self.uses = list(self._find_uses())

    def characters(self) -> int:
        """About how many all of its instances have, found without writing one."""
        repeats = sum(use.typed.count(self._braced) or 1 for use in self.uses)
        return len(self._text) * len(self._loop.values) + repeats * sum(map(len, self._loop.values))

    def filled(self, value: str) -> str:
        pieces, done = list[str](), 0
        for use in self.uses:
            pieces += self._text[done : use.start], self._written(use, value)
            done = use.end
        return "".join(pieces) + self._text[done:]

    def warnings(self) -> Iterator[str]:
        yield from ()

    def _find_uses(self) -> Iterator[_Use]:
        if self._holds_variable(self._text):
            yield _Use(0, len(self._text), self._text)

    def _written(self, use: _Use, value: str) -> str:
        return self._name(use.typed, value)

    def _holds_variable(self, typed: str) -> bool:
        return typed == self._loop.variable or self._braced in typed

    def _name(self, typed: str, value: str) -> str:
        return value if typed == self._loop.variable else typed.replace(self._braced, value)


class FormulaBody(NameBody):
    """The variable is replaced in first arguments. Where one may be of either kind, the loop's kind decides."""

    def warnings(self) -> Iterator[str]:
        kind, variable, _ = self._loop
        other = {"link": "intersection", "intersection": "link"}.get(kind)
        if any(use.typed == variable and use.kinds == (other,) for use in self.uses):
            yield (
                f"{variable} stands for each {kind}, but `{shortened(self._text)}` reads the {other} of the same id."
                f" If that is meant, write {self._braced}."
            )

    def _find_uses(self) -> Iterator[_Use]:
        for match in _FIRST_ARGUMENT.finditer(self._text):
            if match["word"]:
                typed, kinds = match["id"].strip(), kinds_read(match["word"], self._text, match.start("id"))
                stated = _STATED_KIND.fullmatch(typed) if len(kinds) > 1 else None
                if self._holds_variable(stated[2] if stated else typed):
                    yield _Use(*match.span("id"), typed, kinds)

    def _written(self, use: _Use, value: str) -> str:
        name = self._name(use.typed, value)
        if len(use.kinds) > 1:
            fitting = [kind for kind in use.kinds if name in self._ids[kind]]
            if not fitting and (stated := _STATED_KIND.fullmatch(use.typed)):
                return subject_text(stated[1], self._name(stated[2], value))
            if len(fitting) > 1 and self._loop.kind in fitting and use.typed in (self._loop.variable, self._braced):
                return subject_text(self._loop.kind, name)
        return id_text(name)
