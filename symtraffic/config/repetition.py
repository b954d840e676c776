"""One entry for many: `for each link L in north*: max_red(L, 12)` stands for a line on each such link."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from fnmatch import fnmatchcase

from symtraffic.config.node import YamlNode, suggestion
from symtraffic.spec.text import id_text
from symtraffic.text import listed, shortened

_USAGE = "Write it like `for each link L in north*: max_red(L, 12)`, where `in` and its patterns are optional."
_PATTERN = r"""(?:"[^"]*+"|'[^']*+'|[^\s,:"']++)"""
_OPENING = re.compile(r"\s*+for\s++each\s")
_HEADER = re.compile(
    rf"\s*+for\s++each\s++(?P<kind>\w++)\s++(?P<variable>[^\W\d]\w*+)"
    rf"(?:\s++in\s++(?P<patterns>{_PATTERN}(?:\s*+,\s*+{_PATTERN})*+))?\s*+(?::|\Z)"
)
# Quoted text is matched only to be passed over.
_FIRST_ARGUMENT = re.compile(r"""\"(?:[^"\\]|\\.)*+"|'[^']*+'|(?<=[a-z])\s*+\((?P<id>[^(),"']*+)(?=[,)])""")

Ids = Mapping[str, Collection[str]]
"""What can be gone through, by kind."""


def formulas(node: YamlNode, ids: Ids) -> Iterator[tuple[YamlNode, str]]:
    """Each formula of one entry or a list, with the place where it was typed."""
    return _entries(node, ids, "a formula (in 'single quotes' if it has a colon or starts with a bracket)", _formula)


def names(node: YamlNode, ids: Ids) -> Iterator[tuple[YamlNode, str]]:
    """The same for names, such as `for each intersection V: button_{V}`."""
    return _entries(node, ids, "a name", _name)


def _name(text: str, variable: str, value: str) -> str:
    return value if text == variable else text.replace(f"{{{variable}}}", value)


def _formula(text: str, variable: str, value: str) -> str:
    def filled(match: re.Match[str]) -> str:
        typed = (match["id"] or "").strip()
        is_used = typed == variable or f"{{{variable}}}" in typed
        return f"({id_text(_name(typed, variable, value))}" if is_used else match[0]

    return _FIRST_ARGUMENT.sub(filled, text)


def _entries(
    node: YamlNode, ids: Ids, meaning: str, fill: Callable[[str, str, str], str]
) -> Iterator[tuple[YamlNode, str]]:
    for entry in _as_list(node):
        # Without quotes, YAML reads such an entry as a mapping.
        if isinstance(entry.value, dict) and entry.value and all(map(_OPENING.match, entry.value)):
            loops = [(key, _texts(body, meaning)) for key, body in entry.value.items()]
        elif _OPENING.match(text := entry.text(meaning).strip()):
            end = header.end() if (header := _HEADER.match(text)) else len(text)
            loops = [(text[:end], [(entry, text[end:].strip())])]
        else:
            yield entry, text
            continue
        for opening, bodies in loops:
            variable, values = _loop(entry, opening, ids)
            for body, text in bodies:
                if _OPENING.match(text):
                    raise body.error("one `for each` cannot hold another. Write an entry for each.")
                if fill(text, variable, variable + "_") == text:
                    raise body.error(f"{shortened(text)!r} does not use {variable} or {{{variable}}}. {_USAGE}")
                yield from ((body, fill(text, variable, value)) for value in values)


def _as_list(node: YamlNode) -> list[YamlNode]:
    return node.value if isinstance(node.value, list) else [node]


def _texts(node: YamlNode, meaning: str) -> list[tuple[YamlNode, str]]:
    return [(each, each.text(meaning).strip()) for each in _as_list(node) or [node]]


def _loop(node: YamlNode, opening: str, ids: Ids) -> tuple[str, list[str]]:
    """The variable, and the ids that it stands for."""
    if not (header := _HEADER.fullmatch(opening)):
        raise node.error(f"cannot read {shortened(opening)!r}. {_USAGE}")
    if (kind := header["kind"]) not in ids:
        raise node.error(f"there is no `for each {shortened(kind)}` here. {suggestion(kind, ids)}")
    chosen: set[str] = set()
    for typed in re.findall(_PATTERN, header["patterns"] or "*"):
        pattern = typed[1:-1] if typed[0] in "\"'" else typed
        if not (matching := [name for name in ids[kind] if name == pattern or fnmatchcase(name, pattern)]):
            known = f"The ids are: {listed(map(shortened, ids[kind]))}." if ids[kind] else "None is defined."
            raise node.error(f"no {kind} matches {shortened(pattern)!r}. {known}")
        chosen.update(matching)
    return header["variable"], [name for name in ids[kind] if name in chosen]
