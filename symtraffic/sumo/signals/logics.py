"""A `tlLogic` as one cycle of phases that holds every change which the program can make."""

import itertools
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from xml.etree.ElementTree import Element

from symtraffic.sumo.scenario import seconds
from symtraffic.sumo.signals.states import Phase, level


def phases_of(logic: Element) -> list[Phase]:
    """The phases in the file's order. A static program's durations are a plan; any other's are minimums too."""
    is_static = logic.get("type", "static") == "static"
    phases = []
    for element in logic.iter("phase"):
        duration = _time(element, "duration")
        least = _time(element, "minDur") if "minDur" in element.attrib else 0.0 if is_static else duration
        phases.append(Phase(element.get("state", ""), max(duration, least), least))
    return phases


def followed_cycle(logic: Element) -> list[Phase]:
    """The phases as they follow each other. Where `next` offers a choice, each branch is taken in turn."""
    phases = phases_of(logic)
    following = [
        [int(word) for word in element.get("next", "").split() if int(word) >= 0] or [(number + 1) % len(phases)]
        for number, element in enumerate(logic.iter("phase"))
    ]
    walk = [0]
    untaken = {(number, after) for number, afters in enumerate(following) for after in afters}
    while path := _path_through(following, walk[-1], untaken):
        untaken -= set(itertools.pairwise([walk[-1], *path]))
        walk += path
    # The walk closes at the earliest phase to which it can return. Those before it only start the program.
    for start, number in enumerate(walk):
        if back := _path_through(following, walk[-1], {(each, number) for each in range(len(phases))}):
            return [phases[each] for each in (walk[start:-1] if walk[-1] == number else walk[start:] + back[:-1])]
    raise AssertionError("every phase has a successor, so a walk comes back to one")


def nema_stages(logic: Element) -> dict[str, tuple[Element, ...]]:
    """By name, each pair of a phase of either ring that lie on the same side of the barriers."""
    settings = {each.get("key"): each.get("value", "").replace(",", " ").split() for each in logic.iter("param")}
    by_name = {element.get("name"): element for element in logic.iter("phase")}
    barriers = settings.get("barrierPhases", []), settings.get("barrier2Phases") or settings.get("coordinatePhases", [])
    rings = (_sides(settings.get(f"ring{at + 1}", []), [each[at : at + 1] for each in barriers]) for at in (0, 1))
    stages = {}
    for sides in zip(*rings):
        for pair in itertools.product(*([name for name in side if name in by_name] or [""] for side in sides)):
            if names := [name for name in dict.fromkeys(pair) if name]:
                stages["p" + "_".join(names)] = tuple(by_name[name] for name in names)
    return stages


def joint_state(elements: Sequence[Element]) -> str:
    columns = zip(*(element.get("state", "") for element in elements))
    return "".join(max(letters, key=lambda letter: (level(letter), letter == "s")) for letters in columns)


def nema_cycle(stages: Mapping[str, Sequence[Element]]) -> Iterator[Phase]:
    """A change from each pair to each other and back, with the `yellow` and `red` of the ring phases that end."""
    order = list(stages.values())
    walk = [stage for one, other in itertools.combinations(order, 2) for stage in (one, other, one)] or order
    for old, new in zip(walk, [*walk[1:], *walk[:1]]):
        state, least = joint_state(old), max(_time(element, "minDur") for element in old)
        yield Phase(state, least, least)
        ending = [element for element in old if element not in new]
        loses = [level(was) > level(becomes) for was, becomes in zip(state, joint_state(new))]
        for letter, key in (("y", "yellow"), ("r", "red")):
            if duration := max((_time(element, key) for element in ending), default=0.0):
                yield Phase("".join(letter if lost else was for was, lost in zip(state, loses)), duration)


def _sides(ring: Sequence[str], barriers: Sequence[Sequence[str]]) -> list[list[str]]:
    """For each barrier, the phases of a ring that lead up to it."""
    sides: list[list[str]] = [[] for _ in barriers]
    for start, name in enumerate(ring):
        ahead = [[each] for each in (*ring[start:], *ring[:start]) if [each] in barriers]
        if ahead:
            sides[barriers.index(ahead[0])].append(name)
    return sides


def _path_through(following: Sequence[Sequence[int]], start: int, goals: set[tuple[int, int]]) -> list[int]:
    """The phases after `start` on a shortest path whose last change is one of `goals`. Empty if there is none."""
    paths, seen = deque([[start]]), {start}
    while paths:
        path = paths.popleft()
        for after in following[path[-1]]:
            if (path[-1], after) in goals:
                return [*path[1:], after]
            if after not in seen:
                seen.add(after)
                paths.append([*path, after])
    return []


def _time(element: Element, key: str) -> float:
    return max(0.0, seconds(element.get(key, "0")))
