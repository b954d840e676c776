"""YAML text becomes a tree of nodes.

The tree is built from the parser's events. PyYAML's own composer overflows the C stack on deep nesting,
and its constructor turns `no` into False, rounds 0.9 and lets a duplicate key win in silence.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from symtraffic.config.node import KeyPath, YamlNode
from symtraffic.errors import InputError
from symtraffic.text import shortened

MAX_DEPTH = 32
MAX_VALUES = 2_000_000
MAX_GROWTH = 500_000  # what aliases may add, as counted by `weight`
CHARACTERS_PER_VALUE = 16

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_PLAIN_TAGS = {f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "null", "seq", "map")}
_ESCAPE = re.compile(r"\\\\|\\u([dD][89abAB][0-9a-fA-F]{2})\\u([dD][c-fC-F][0-9a-fA-F]{2})")
_QUOTE_NEGATION = "YAML reads a leading `!` as a tag and drops the negation. Put the formula in 'single quotes'."

# What to look for on a line that YAML refused, with the likely fix. The first match wins.
_HINTS = (
    (r"\t", "The line has a tab: indent with spaces."),
    (r"[\u00a0\u2000-\u200b\u202f\u3000]", "The line has a no-break or other special space: type ordinary spaces."),
    (r"^```", "Remove the Markdown fence."),
    (r"^\s*(//|/\*)", "A comment starts with #."),
    (r"[‘’“”]", "The line has curly quotes: type straight ones."),
    (r"(^\s*-|:|[\[,])\s*!", _QUOTE_NEGATION),
    (r"[\[{].*(?<!['\"])\$\{", "Inside brackets or braces, put '${params.NAME}' in quotes."),
    (r"\b(queue|green|phase|flow)\s*\(", "Put the formula in 'single quotes'."),
)


def parse_document(text: str, origin: str, path: KeyPath = (), *, numbered: bool = True) -> YamlNode:
    """The one YAML document in `text`, placed at `path`. Its nodes have line numbers if `numbered`."""
    text = text.lstrip("\ufeff").rstrip("\x1a")  # a byte-order mark, and the end-of-file mark of DOS
    try:
        return _EventReader(yaml.parse(text, _LOADER), origin, numbered).document(path)
    except yaml.MarkedYAMLError as error:
        if "Unicode character escape" in str(error.problem) and (joined := _ESCAPE.sub(_as_one_escape, text)) != text:
            return parse_document(joined, origin, path, numbered=numbered)
        marks = [mark.line for mark in (error.problem_mark, error.context_mark) if mark]
        problem = f"this is not valid YAML: {error.problem}"
        if marks[0] != marks[-1]:
            problem += f" ({error.context} that starts on line {marks[-1] + 1})"
        lines = text.splitlines()
        # The parser often notices a mistake one line late.
        suspects = [lines[line][:1000] for line in (*marks, marks[0] - 1) if 0 <= line < len(lines)]
        hints = (hint for suspect in suspects for pattern, hint in _HINTS if re.search(pattern, suspect))
        hint = next(hints, "Check the indentation, and that brackets and quotes are closed.")
        line = min(marks[0] + 1, len(lines))
    except (yaml.YAMLError, UnicodeError):
        stray = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = text.count("\n", 0, stray.start() if stray else 0) + 1
        problem = f"YAML does not allow the character {stray[0]!r}" if stray else "this is not valid text"
        hint = "Remove it, and save the file as UTF-8 text."
    raise YamlNode("", path, origin, line if numbered else None).error(f"{problem}. {hint}")


def _as_one_escape(match: re.Match[str]) -> str:
    """JSON escapes an emoji as two halves, which YAML refuses. An escaped backslash stays."""
    return f"\\U{ord(bytes.fromhex(match[1] + match[2]).decode('utf-16-be')):08x}" if match[1] else match[0]


def weight(node: YamlNode) -> int:
    """The size of a tree: one for each value, and more for long texts and keys."""
    return own_weight(node) + sum(map(weight, node.children()))


def own_weight(node: YamlNode) -> int:
    texts = [node.value] if isinstance(node.value, str) else node.value if isinstance(node.value, dict) else []
    return 1 + sum(len(text) // CHARACTERS_PER_VALUE for text in texts)


def height(node: YamlNode) -> int:
    return 1 + max(map(height, node.children()), default=0)


class _EventReader:
    def __init__(self, events: Iterator[Any], origin: str, numbered: bool) -> None:
        self._events = events
        self._origin = origin
        self._numbered = numbered
        self._anchors: dict[str, YamlNode] = {}
        self._values = 0
        self._growth = 0

    def document(self, path: KeyPath) -> YamlNode:
        documents = (self._node(next(self._events), path) for event in self._events if _starts_document(event))
        filled = (node for node in documents if node.value != "")
        first = next(filled, YamlNode("", path, self._origin, None))
        if second := next(filled, None):
            raise second.error("a second YAML document starts here. Remove the `---` above it, or split the file.")
        return first

    def _node(self, event: Any, path: KeyPath) -> YamlNode:
        node = YamlNode("", path, self._origin, event.start_mark.line + 1 if self._numbered else None)
        kind = type(event)
        self._values += 1
        if self._values > MAX_VALUES:
            raise node.error(f"a file may hold at most {MAX_VALUES:,} keys and values. Use a smaller network.")
        if kind is yaml.AliasEvent:
            return self._alias(event.anchor, node)
        if event.tag is not None and event.tag not in _PLAIN_TAGS:
            raise node.error(_QUOTE_NEGATION if event.tag[0] == "!" else "YAML tags are not read. Remove the `!!` tag.")
        if kind is yaml.ScalarEvent:
            node.value = event.value
            node.quoted = bool(event.style)
        elif len(path) >= MAX_DEPTH:
            raise _too_deep(node)
        elif kind is yaml.SequenceStartEvent:
            node.value = self._sequence(path)
        else:
            node.value = self._mapping(path, event.flow_style)
        if event.anchor is not None:
            self._anchors[event.anchor] = node
        return node

    def _sequence(self, path: KeyPath) -> list[YamlNode]:
        items: list[YamlNode] = []
        previous_end = None
        while type(event := next(self._events)) is not yaml.SequenceEndEvent:
            items.append(self._node(event, (*path, str(len(items)))))
            items[-1].after_bare_comma = event.start_mark.index - 1 == previous_end
            previous_end = event.end_mark.index
        return items

    def _mapping(self, path: KeyPath, in_braces: bool) -> dict[str, YamlNode]:
        entries: dict[str, YamlNode] = {}
        sources: list[dict[str, YamlNode]] = []
        while type(event := next(self._events)) is not yaml.MappingEndEvent:
            key = self._node(event, path)
            name = key.text("a name before the colon")
            node = self._node(next(self._events), (*path, name))
            node.line = key.line
            if in_braces and node.value == "" and not node.quoted and name.isdigit():
                raise key.error(f"`,{shortened(name)}` looks like a decimal comma. Write a decimal point, as in 0.5.")
            if name == "<<" and not key.quoted:
                named = node.value if isinstance(node.value, list) else [node]
                sources += (source.copied_to(path).mapping() for source in named)
            elif name in entries:
                first = f" (first on line {entries[name].line})" if self._numbered else ""
                raise node.error(f"duplicate key{first}. Remove or rename one of the two.")
            else:
                entries[name] = node
        return (
            {key: node for each in (*reversed(sources), entries) for key, node in each.items()} if sources else entries
        )

    def _alias(self, anchor: str, place: YamlNode) -> YamlNode:
        if anchor not in self._anchors:
            raise place.error(
                f"the alias *{shortened(anchor)} has no finished anchor above it. Define it, or quote it."
            )
        original = self._anchors[anchor]
        self._growth += weight(original)
        if self._growth > MAX_GROWTH:
            raise place.error(f"aliases expand to more than {MAX_GROWTH:,} values. Use fewer aliases of aliases.")
        if len(place.path) + height(original) > MAX_DEPTH:
            raise _too_deep(place)
        return original.copied_to(place.path)


def _starts_document(event: object) -> bool:
    return isinstance(event, yaml.DocumentStartEvent)


def _too_deep(node: YamlNode) -> InputError:
    return node.error(f"values are nested more than {MAX_DEPTH} deep. Check the brackets and the indentation.")
