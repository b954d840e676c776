"""A quick proof that follows the order of one machine's rules. It can prove a claim, but never refute one.

Safety is by induction over the states that the rules cover. For liveness, the nodes of a small explicit
graph are the rules of each mode. Every run of the closed loop is a path in it, so if no cycle of the
graph can break a monitor's condition, no run can. The order of the rules is only a hint: every edge is computed.
"""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

from symtraffic.symbolic.space import Bdd
from symtraffic.verify.cycles import components, has_cycle_through
from symtraffic.verify.game.loop import ClosedLoop, LoopMonitor
from symtraffic.verify.game.transition import StepRelation
from symtraffic.verify.proof.outline import Outline


class _RuleArc(NamedTuple):
    mode: int
    position: int  # of the rule that allows the moves
    moves: Bdd
    next_mode: int


class _Keeper:
    """Which moves are sure to lead into a set of states. Modes share their sets, so every answer is kept."""

    def __init__(self, transition: StepRelation) -> None:
        self.into = into = cache(lambda states: ~transition.before(~states))
        self.keeps = cache(lambda moves, states: bool(moves <= into(states)))


class SafetyProof(NamedTuple):
    """No run comes to a fault."""

    outline: Outline  # so this has every run
    invariant: Bdd  # and it holds on each, as do the usual invariants of the roads
    unproved: list[LoopMonitor]  # those whose liveness is left in doubt


def quick_proof(loop: ClosedLoop) -> SafetyProof | None:
    """None if even safety is left in doubt."""
    (strategy,), outline = loop.strategies, Outline(loop)
    covered = [[rule.covered for rule in rules] for rules in strategy.modes]
    if not all(loop.start <= states for states in [covered[0][-1], *loop.usual.values()]):
        return None
    invariant = outline.related_memories()
    possible = cache(lambda moves: moves & invariant)
    edges = [
        _RuleArc(mode, position, possible(moves), next_mode)
        for mode, rules in enumerate(strategy.modes)
        for position, rule in enumerate(rules)
        for moves, next_mode in rule.branches
        if possible(moves) != loop.layout.space.false
    ]
    keeper, faultless = _Keeper(outline.transition(loop.queues)), ~outline.faults()
    interruptions = possible(strategy.interruptions)
    if not (
        all(moves <= faultless for moves in {interruptions, *(edge.moves for edge in edges)})
        and all(keeper.keeps(interruptions, sets[-1]) for sets in covered)
        and all(keeper.keeps(edge.moves, covered[edge.next_mode][-1]) for edge in edges)
    ):
        return None
    live = [monitor for monitor in loop.monitors if monitor.failures]
    if not live:
        return SafetyProof(outline, invariant, [])
    if loop.settled_queues is not loop.queues:
        keeper = _Keeper(outline.transition(loop.settled_queues))
    cyclic = _cyclic_parts(edges, covered, keeper)
    recurring = loop.layout.space.any_of(
        dict.fromkeys(moves for arcs in cyclic for _, _, moves in arcs if moves is not None)
    )
    unproved = [each for each in live if any(_may_fail(outline, *way, cyclic, recurring) for way in each.failures)]
    return SafetyProof(outline, invariant, unproved)


_Component = list[tuple[int, int, Bdd | None]]
"""Source, target, and the moves that can take this arc for ever; None on an arc that takes no step."""


def _cyclic_parts(edges: list[_RuleArc], covered: list[list[Bdd]], keeper: _Keeper) -> list[_Component]:
    """An edge leads to the last rule that can apply next, and each rule leads on to the one before it."""
    width = max(map(len, covered))
    arcs: list[tuple[int, int, _RuleArc | None]] = [
        (mode * width + position, mode * width + position - 1, None)
        for mode, sets in enumerate(covered)
        for position in range(1, len(sets))
    ]
    for edge in edges:
        sets = covered[edge.next_mode]
        last = bisect_left(sets, True, hi=len(sets) - 1, key=partial(keeper.keeps, edge.moves))
        arcs.append((edge.mode * width + edge.position, edge.next_mode * width + last, edge))

    found: list[_Component] = []
    for component in components(arcs):
        first = dict(divmod(node, width) for node in sorted((source for source, _, _ in component), reverse=True))
        found.append([(source, target, None) for source, target, label in component if not label])
        for source, target, label in component:
            if label:
                # A move that is sure to reach a rule before the component's first one is not taken for ever.
                leaving = keeper.into(covered[label.next_mode][first[label.next_mode] - 1])
                found[-1].append((source, target, label.moves & ~leaving))
    return found


def _may_fail(outline: Outline, within: Bdd, visited: Sequence[Bdd], cyclic: list[_Component], recurring: Bdd) -> bool:
    """Whether some cycle can stay `within` those moves, and meet each of `visited`. Its moves are all `recurring`."""
    outside = ~outline.blurred(within)
    missing = [~outline.blurred(within & moves) for moves in visited]

    @cache
    def colours(moves: Bdd | None) -> set[int] | None:
        if moves is None:
            return set()
        return None if moves <= outside else {colour for colour, lacking in enumerate(missing) if not moves <= lacking}

    def can_fail(component: _Component) -> bool:
        arcs = [(source, target, has) for source, target, moves in component if (has := colours(moves)) is not None]
        return has_cycle_through(arcs, set(range(len(visited))))

    return not any(recurring <= lacking for lacking in [outside, *missing]) and any(map(can_fail, cyclic))
