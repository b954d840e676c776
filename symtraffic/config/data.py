"""A Python mapping, or an OmegaConf DictConfig, becomes the tree of nodes that a file would give."""

import re
import reprlib
import sys
from collections.abc import Mapping, Sequence
from numbers import Number
from typing import Any

from symtraffic.config.document import MAX_DEPTH, MAX_VALUES
from symtraffic.config.node import KeyPath, YamlNode

_PARAM = re.compile(r"\$\{\s*params[.\[]")


def data_document(data: Mapping[Any, Any], origin: str) -> tuple[YamlNode, str]:
    """The tree, and those of its texts that refer to params."""
    builder = _DataReader(origin, has_params="params" in data)
    return builder.node(data, ()), "\n".join(builder.references)


class _DataReader:
    def __init__(self, origin: str, *, has_params: bool) -> None:
        self._origin = origin
        self._has_params = has_params
        self._values = 0
        self.references: list[str] = []

    def node(self, value: Any, path: KeyPath) -> YamlNode:
        node = YamlNode("", path, self._origin, None)
        self._values += 1
        if len(path) > MAX_DEPTH or self._values > MAX_VALUES:
            raise node.error(f"a problem may hold {MAX_VALUES:,} values, {MAX_DEPTH} deep. Does it contain itself?")
        if isinstance(value, Mapping):
            node.value = {}
            for key in value:
                name = self._text(key, node)
                if name in node.value:
                    raise node.error(f"duplicate key {name!r}, as text and as a number. Remove one of the two.")
                node.value[name] = self._child(value, key, (*path, name))
        elif _is_list(value):
            node.value = [self._child(value, at, (*path, str(at))) for at in range(len(value))]
        elif value is not None:
            node.value, node.quoted = self._text(value, node), True
        return node

    def _child(self, container: Any, key: object, path: KeyPath) -> YamlNode:
        omegaconf = sys.modules.get("omegaconf")  # a caller who has a config has imported it
        if not (omegaconf and omegaconf.OmegaConf.is_config(container)):
            return self.node(container[key], path)
        if self._has_params and omegaconf.OmegaConf.is_interpolation(container, key):
            # Left for the loader, which fills params in after the overrides, wherever the config is nested.
            typed = omegaconf.OmegaConf.to_container(container)[key]
            if typed.count("${") == len(_PARAM.findall(typed)):
                return self.node(typed, path)
        try:
            value = container[key]
        except omegaconf.errors.OmegaConfBaseException as error:
            raise YamlNode("", path, self._origin, None).error(f"{str(error).splitlines()[0]}.") from None
        return self.node(value, path)

    def _text(self, value: object, place: YamlNode) -> str:
        """A number is read as it prints, so that 0.9 is nine tenths."""
        if not isinstance(value, str | Number) and getattr(value, "shape", None) != ():
            raise place.error(f"expected text, a number, a list or a mapping, but found {reprlib.repr(value)}.")
        try:
            text = str(value)
            text.encode()
        except ValueError:
            raise place.error("this is too long for a number, or is not valid text.") from None
        if "${" in text:
            self.references.append(text)
        return text


def _is_list(value: object) -> bool:
    is_array = hasattr(value, "flat") and getattr(value, "shape", ()) != ()
    return is_array or (isinstance(value, Sequence) and not isinstance(value, str | bytes))
