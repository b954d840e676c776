"""One entry for many: `for each link L in north*: max_red(L, 12)` stands for a line on each such link."""

from collections.abc import Iterator
from typing import NamedTuple

from symtraffic.config.bodies import FormulaBody, NameBody
from symtraffic.config.document import CHARACTERS_PER_VALUE
from symtraffic.config.loops import HEADER, OPENING, USAGE, Ids, RangeReader
from symtraffic.config.node import YamlNode, escaped
from symtraffic.spec.formula import Loop, Origin
from symtraffic.text import shortened

MAX_REPETITION = 1_000_000  # values that the loops of one list may write, counted as for aliases

_FORMULA = "a formula (in 'single quotes' if it has a colon or starts with a bracket)"


class Instance(NamedTuple):
    node: YamlNode
    text: str
    origin: Origin


def formulas(node: YamlNode, ids: Ids) -> tuple[list[Instance], list[str]]:
    """Each formula of one entry or a list, and warnings about the loops."""
    return _expanded(node, ids, _FORMULA, FormulaBody)


def names(node: YamlNode, ids: Ids) -> list[Instance]:
    """The same for names, such as `for each intersection V: button_{V}`."""
    return _expanded(node, ids, "a name", NameBody)[0]


def _expanded(node: YamlNode, ids: Ids, meaning: str, body_type: type[NameBody]) -> tuple[list[Instance], list[str]]:
    instances, warnings = list[Instance](), list[str]()
    ranges, growth = RangeReader(ids), 0
    for number, entry in enumerate(_as_list(node), 1):
        loops = list(_loops(entry, meaning))
        if not loops:
            instances.append(Instance(entry, entry.text(meaning).strip(), Origin(number)))
        for opening, bodies in loops:
            found = ranges.read(entry, opening)
            for place, text, typed in bodies:
                if OPENING.match(text):
                    raise place.error("one `for each` cannot hold another. Write an entry for each.")
                body = body_type(text, found, ids)
                if not body.uses:
                    variable = found.variable
                    raise place.error(f"{shortened(text)!r} does not use {variable} or {{{variable}}}. {USAGE}")
                growth += len(found.values) + body.characters() // CHARACTERS_PER_VALUE
                if growth > MAX_REPETITION:
                    raise place.error(
                        f"`for each` expands to more than {MAX_REPETITION:,} values, where a line counts as one, and"
                        f" so do {CHARACTERS_PER_VALUE} characters. Shorten the line, or repeat it for fewer ids."
                    )
                loop = Loop(escaped(opening.strip().removesuffix(":").rstrip()), typed)
                instances += (Instance(place, body.filled(each), Origin(number, loop, each)) for each in found.values)
                warnings += map(place.located, body.warnings())
    return instances, warnings


def _loops(entry: YamlNode, meaning: str) -> Iterator[tuple[str, list[tuple[YamlNode, str, str]]]]:
    """Each header with its bodies: their node, their text, and that text before its params were filled in."""
    # Without quotes, YAML reads such an entry as a mapping.
    if isinstance(entry.value, dict) and entry.value and all(map(OPENING.match, entry.value)):
        for key, node in entry.value.items():
            yield key, [(each, each.text(meaning).strip(), each.typed.strip()) for each in _as_list(node) or [node]]
    elif OPENING.match(text := entry.text(meaning).strip()):
        end = header.end() if (header := HEADER.match(text)) else len(text)
        typed = entry.typed[header.end() :] if (header := HEADER.match(entry.typed)) else escaped(text[end:])
        yield text[:end], [(entry, text[end:].strip(), typed.strip())]


def _as_list(node: YamlNode) -> list[YamlNode]:
    return node.value if isinstance(node.value, list) else [node]
