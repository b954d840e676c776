"""The entries to paste into a file's `spec`, so that some of its lines are replaced."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

from symtraffic.config.loops import HEADER
from symtraffic.config.node import escaped
from symtraffic.spec.formula import Loop, SpecLine, typed_number
from symtraffic.spec.text import id_text, quoted_id


def replacements(spec: Sequence[SpecLine], instead: Mapping[int, str]) -> dict[int, list[str]]:
    """By the number of a typed entry, all that takes its place. `instead` has new texts by position in `spec`."""
    changed = {typed_number(spec, position) for position in instead}
    found: dict[int, list[str]] = {}
    for number, loop, positions in _bodies(spec):
        if number in changed:
            new = [escaped(instead[at]) for at in positions if at in instead]
            excepted = [origin.subject for at in positions if at in instead and (origin := spec[at].origin)]
            rest = [_loop_text(loop, excepted)] if loop and len(new) < len(positions) else []
            found.setdefault(number, []).extend([*rest, *new])
    return found


def pasted_order(spec: Sequence[SpecLine], instead: Mapping[int, str]) -> list[int]:
    """The positions in `spec`, in the order that their lines have once the replacements are pasted."""
    return [at for *_, positions in _bodies(spec) for at in sorted(positions, key=instead.__contains__)]


def _bodies(spec: Sequence[SpecLine]) -> Iterator[tuple[int, Loop | None, list[int]]]:
    """Each formula as it was typed: its entry, its loop, and the positions of its instances."""

    def source(position: int) -> tuple[int, Loop | None]:
        origin = spec[position].origin
        return typed_number(spec, position), origin.loop if origin else None

    return ((*key, list(positions)) for key, positions in itertools.groupby(range(len(spec)), source))


def _loop_text(loop: Loop, excepted: Sequence[str]) -> str:
    if not excepted:
        return f"{loop.header}: {loop.body}"
    header = HEADER.fullmatch(loop.header)
    joint = "," if header and header["exceptions"] else " except"
    names = ", ".join(quoted_id(name) if ":" in name else id_text(name) for name in excepted)
    return f"{loop.header}{joint} {escaped(names)}: {loop.body}"
