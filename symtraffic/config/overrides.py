"""`KEY=VALUE` changes to a file, with keys in OmegaConf's dotted form."""

import re
from collections.abc import Sequence

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from symtraffic.config.document import MAX_DEPTH, parse_document
from symtraffic.config.node import KeyPath, YamlNode
from symtraffic.errors import InputError
from symtraffic.text import shortened


def apply_overrides(root: YamlNode, overrides: Sequence[str], text: str) -> None:
    """Change `root`, the tree of `text`, in place."""
    used_params = set(re.findall(r"\$\{\s*params\.([\w-]+)", "\n".join([text, *overrides])))
    for override in overrides:
        place = YamlNode("", (), f"{root.origin}: override {shortened(override)!r}", None)
        key, equals, value = override.partition("=")
        if not (key.strip() and equals):
            raise place.error("write it as KEY=VALUE, for example solver.time_limit=60.")
        parent, name = _find_parent(root, key_path(key.strip(), place), place, used_params)
        _assign(parent, name, _value(value.strip(), (*parent.path, name), place.origin))


def key_path(key: str, place: YamlNode) -> KeyPath:
    """The steps of a key such as `demand[0].m1`."""
    if key.count(".") + key.count("[") >= MAX_DEPTH:
        raise place.error(f"a key has at most {MAX_DEPTH} parts.")
    try:
        nested: object = OmegaConf.to_container(OmegaConf.from_dotlist([f"{key}=0"]))
    except (OmegaConfBaseException, ValueError):
        nested = None
    path = []
    while isinstance(nested, dict):
        ((step, nested),) = nested.items()
        path.append(str(step))
    if nested != 0 or not all(path) or key.count("[") != key.count("]"):
        raise place.error(f"{shortened(key)!r} is not a dotted key. Write it like network.links.1.capacity.")
    return tuple(path)


def _find_parent(root: YamlNode, steps: KeyPath, place: YamlNode, used_params: set[str]) -> tuple[YamlNode, str]:
    """The container that a key ends in, made where it is absent, with the key's last step."""
    parent = root
    while True:
        place.path = parent.path
        if parent.is_null:
            parent.value = {}
        if isinstance(parent.value, str):
            raise place.error(
                f"this is the single value {shortened(parent.value)!r}, with no keys inside. Set it whole."
            )
        if isinstance(parent.value, list):
            name, steps = str(_position(steps[0], len(parent.value), place)), steps[1:]
            if not steps:
                return parent, name
            parent = parent.value[int(name)]
            continue
        # An id may hold dots itself.
        length = next((n for n in range(len(steps), 1, -1) if ".".join(steps[:n]) in parent.value), 1)
        name, steps = ".".join(steps[:length]), steps[length:]
        if name not in parent.value and (kind := _closed_kind(parent.path, name, bool(steps), used_params)):
            raise place.unknown(kind, name, parent.value)
        if not steps:
            return parent, name
        parent = parent.value.setdefault(name, YamlNode({}, (*parent.path, name), place.origin, None))


def _closed_kind(path: KeyPath, name: str, goes_deeper: bool, used_params: set[str]) -> str | None:
    """What the keys at `path` are, if a new one must be a typo. Elsewhere, validation finds typos."""
    match path:
        case ("params",):
            return None if name in used_params else "param"
        case ("params", first, *_):
            return None if first in used_params else "param"
        case ("network", "links" | "intersections" as kind) if goes_deeper:
            return kind.removesuffix("s")
        case ("network", "intersections", _, "phases"):
            return "phase"
    return None


def _position(step: str, length: int, place: YamlNode) -> int:
    if re.fullmatch(r"-?[0-9]{1,9}", step) and -length <= int(step) < length:
        return int(step) % length
    raise place.error(f"this list has {length} items, numbered from 0, and no item {shortened(step)!r}.")


def _value(text: str, path: KeyPath, origin: str) -> YamlNode:
    """Only brackets, braces and quotes make a value YAML, so that a formula needs no second pair of quotes."""
    if text.startswith(("[", "{", "'", '"')):
        return parse_document(text, origin, path, numbered=False)
    if not text.isprintable() and not "".join(text.split()).isprintable():
        raise InputError(f"{origin}: the value has a character that cannot be printed. Type it again.")
    return YamlNode(text, path, origin, None)


def _assign(parent: YamlNode, name: str, node: YamlNode) -> None:
    if isinstance(parent.value, list):
        parent.value[int(name)] = node
    elif node.is_null and name in parent.mapping() and parent.path[:1] != ("params",):
        del parent.mapping()[name]
    else:
        parent.mapping()[name] = node
