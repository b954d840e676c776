"""The header of a loop, `for each link L in north* except north2`, and the ids that it goes through."""

import fnmatch
import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from symtraffic.config.node import YamlNode, suggestion
from symtraffic.spec.scanner import unescaped
from symtraffic.text import listed, shortened

MAX_COMPARISONS = 10_000_000  # of a pattern with an id

USAGE = "Write it like `for each link L in north*: max_red(L, 12)`, where `in` and its patterns are optional."

_PATTERN = r"""(?:"[^"]*+"|'[^']*+'|[^\s,:"']++)"""
_EXCEPTION = r"""(?:"(?:[^"\\]|\\.)*+"|'[^']*+'|[^\s,:"']++)"""  # quoted as in a formula, so that any id can be named
_WILDCARD = re.compile(r"[*?\[]")
OPENING = re.compile(r"\s*+for\s++each\s")
HEADER = re.compile(
    rf"\s*+for\s++each\s++(?P<kind>\w++)\s++(?P<variable>[^\W\d]\w*+)"
    rf"(?:\s++in\s++(?P<patterns>{_PATTERN}(?:\s*+,\s*+{_PATTERN})*+))?"
    rf"(?:\s++except\s++(?P<exceptions>{_EXCEPTION}(?:\s*+,\s*+{_EXCEPTION})*+))?\s*+(?::|\Z)",
    re.DOTALL,
)

Ids = Mapping[str, Collection[str]]
"""What can be gone through, by kind."""


class LoopRange(NamedTuple):
    kind: str
    variable: str
    values: list[str]  # in the order of the network


class RangeReader:
    def __init__(self, ids: Ids) -> None:
        self._positions = {kind: {name: at for at, name in enumerate(names)} for kind, names in ids.items()}
        self._comparisons = 0

    def read(self, node: YamlNode, opening: str) -> LoopRange:
        if not (header := HEADER.fullmatch(opening)):
            raise node.error(f"cannot read {shortened(opening)!r}. {USAGE}")
        if (kind := header["kind"]) not in self._positions:
            raise node.error(f"there is no `for each {shortened(kind)}` here. {suggestion(kind, self._positions)}")
        known, chosen = self._positions[kind], set[str]()
        patterns = re.findall(_PATTERN, header["patterns"] or "*")
        exceptions = re.findall(_EXCEPTION, header["exceptions"] or "", re.DOTALL)
        self._comparisons += len(known) * sum(bool(_WILDCARD.search(typed)) for typed in (*patterns, *exceptions))
        if self._comparisons > MAX_COMPARISONS:
            raise node.error(f"patterns times ids may be at most {MAX_COMPARISONS:,}. Use fewer, wider patterns.")
        for typed in patterns:
            chosen.update(self._matching(node, kind, typed[1:-1] if typed[0] in "\"'" else typed))
        for typed in exceptions:
            name = unescaped(typed[1:-1]) if typed[0] == '"' else typed.strip("'")
            chosen.difference_update([name] if name in known else self._matching(node, kind, name))
        if not chosen:
            raise node.error(f"`except` leaves no {kind}. Except fewer, or remove the entry.")
        return LoopRange(kind, header["variable"], sorted(chosen, key=known.__getitem__))

    def _matching(self, node: YamlNode, kind: str, pattern: str) -> list[str]:
        known = self._positions[kind]
        matching = [pattern] if pattern in known else []
        if _WILDCARD.search(pattern):
            matching += fnmatch.filter(known, pattern)
        if not matching:
            choices = f"The ids are: {listed(map(shortened, known))}." if known else "None is defined."
            raise node.error(f"no {kind} matches {shortened(pattern)!r}. {choices}")
        return matching
