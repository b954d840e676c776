"""`${params.NAME}`, resolved by OmegaConf.

OmegaConf sees the params alone, as text, and only once every reference in them is known to be
a plain one of bounded size. So no resolver runs, and a file cannot read the environment.
"""

import re
from collections.abc import Iterator
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from symtraffic.config.document import MAX_DEPTH, MAX_GROWTH, own_weight
from symtraffic.config.node import KeyPath, YamlNode
from symtraffic.text import shortened

MAX_PARAM_WEIGHT = 20_000  # of all params together, once resolved: OmegaConf is slow on more

_REFERENCE = r"\$\{\s*(params(?:\.[\w-]+|\[[\w-]+\])+)\s*\}"
_REFERENCE_OR_START = re.compile(rf"{_REFERENCE}|\\?\$\{{")


def resolve_params(root: YamlNode) -> None:
    """Replace each reference in the tree, in keys as in values."""
    params = root.mapping().get("params")
    if params is None or params.is_null:
        params = YamlNode({}, ("params",), root.origin, None)
    resolver = _Resolver(params)
    for key, node in root.mapping().items():
        if key != "params":
            resolver.fill(node)


class _Resolver:
    def __init__(self, params: YamlNode) -> None:
        self._params = params
        self._weights: dict[KeyPath, int] = {}
        self._growth = 0
        params.mapping()
        self._weigh(params, 0)
        try:
            config = OmegaConf.create({"params": params.data()})
            self._values: Any = OmegaConf.to_container(config, resolve=True)
        except OmegaConfBaseException as error:
            raise params.error(f"{str(error).splitlines()[0]}. Check each ${{params.NAME}} in them.") from None

    def fill(self, node: YamlNode) -> None:
        if isinstance(node.value, str):
            node.template = node.value
            if whole := re.fullmatch(_REFERENCE, node.value):
                replacement = _tree(self._look_up(whole[1], node), node.path, node)
                node.value, node.quoted = replacement.value, replacement.quoted
            else:
                node.value = self._filled_text(node.value, node)
            return
        if isinstance(node.value, dict) and any("${" in key for key in node.value):
            renamed = {self._filled_text(key, child): child for key, child in node.value.items()}
            if len(renamed) < len(node.value):
                raise node.error("duplicate key, once the params are filled in. Remove or rename one of the two.")
            node.value = renamed
        for child in node.children():
            self.fill(child)

    def _filled_text(self, text: str, place: YamlNode) -> str:
        def replacement(match: re.Match[str]) -> str:
            if match[0] == r"\${":
                return "${"
            value = self._look_up(_reference(match, place), place)
            if not isinstance(value, str):
                raise place.error(f"{shortened(match[0])} is inside a text, so it must be a single value.")
            return value

        return _REFERENCE_OR_START.sub(replacement, text) if "${" in text else text

    def _look_up(self, reference: str, place: YamlNode) -> object:
        target = self._target(reference, place)
        self._growth += self._weights[target.path]
        if self._growth > MAX_GROWTH:
            raise place.error(f"params expand to more than {MAX_GROWTH:,} values. Use the large ones less often.")
        value = self._values
        for step in target.path:
            value = value[int(step) if isinstance(value, list) else step]
        return value

    def _target(self, reference: str, place: YamlNode) -> YamlNode:
        node = self._params
        for step in re.findall(r"[\w-]+", reference)[1:]:
            children = node.value if isinstance(node.value, dict) else {item.path[-1]: item for item in node.children()}
            if step not in children:
                raise place.unknown("param", step, children)
            node = children[step]
        return node

    def _weigh(self, node: YamlNode, depth: int) -> int:
        """The weight of a param once it is resolved, found without resolving it."""
        if depth > MAX_DEPTH:
            raise node.error(f"params refer to each other in a circle, or over {MAX_DEPTH} deep. Give one a value.")
        if node.path not in self._weights:
            self._weights[node.path] = own_weight(node) + sum(
                self._weigh(part, depth + 1) for part in self._parts(node)
            )
            if self._weights[node.path] > MAX_PARAM_WEIGHT:
                raise node.error(f"params expand to more than {MAX_PARAM_WEIGHT:,} values. Use fewer or smaller ones.")
        return self._weights[node.path]

    def _parts(self, node: YamlNode) -> Iterator[YamlNode]:
        yield from node.children()
        if isinstance(node.value, str):
            for match in _REFERENCE_OR_START.finditer(node.value):
                yield self._target(_reference(match, node), node)


def _reference(match: re.Match[str], place: YamlNode) -> str:
    if match[1] is None:
        typed = shortened(match.string[match.start() :])
        raise place.error(f"{typed!r} is not of the form ${{params.NAME}}, and a file can refer to nothing else.")
    return match[1]


def _tree(data: object, path: KeyPath, place: YamlNode) -> YamlNode:
    """Resolved data as nodes that point at `place`, where it is used."""
    if len(path) > MAX_DEPTH:
        raise place.error(f"this param is nested more than {MAX_DEPTH} deep. Flatten it.")
    node = YamlNode("", path, place.origin, place.line)
    if isinstance(data, dict):
        node.value = {key: _tree(value, (*path, key), place) for key, value in data.items()}
    elif isinstance(data, list):
        node.value = [_tree(value, (*path, str(position)), place) for position, value in enumerate(data)]
    elif data is not None:
        node.value, node.quoted = str(data), True
    return node
