"""A quick proof that follows the order of one machine's rules. It can prove a claim, but never refute one.

Safety is by induction over the states that the rules cover. For liveness, the nodes of a small explicit
graph are the rules of each mode. Every run of the closed loop is a path in it, so if no cycle of the
graph can break a monitor's condition, no run can. The order of the rules is only a hint: every edge is computed.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from itertools import chain, count
from typing import NamedTuple

from symtraffic.symbolic.space import Bdd, Space
from symtraffic.verify.cycles import components, has_cycle_through, kinds_on_cycles
from symtraffic.verify.game.loop import Branch, ClosedLoop, LoopMonitor, WiredStrategy
from symtraffic.verify.proof.outline import Outline
from symtraffic.verify.proof.sure_moves import SureMoves

_RuleNode = tuple[int, int]  # a mode, and the position of one of its rules
_Component = list[tuple[_RuleNode, _RuleNode, Branch | None]]
"""Source, target, and the moves that can take this arc for ever; None on an arc that takes no step."""


class SafetyProof(NamedTuple):
    """No run comes to a fault."""

    outline: Outline  # so this has every run
    invariant: Bdd  # and it holds on each, as do the usual invariants of the roads
    unproved: list[LoopMonitor]  # those whose liveness is left in doubt


def quick_proof(loop: ClosedLoop) -> SafetyProof | None:
    """None if even safety is left in doubt."""
    (strategy,), outline, space = loop.strategies, Outline(loop), loop.layout.space
    covered = [rules[-1].covered for rules in strategy.modes]
    if not all(loop.start <= states for states in [covered[0], *loop.usual.values()]):
        return None
    invariant, faultless = outline.related_memories(), ~outline.faults()
    possible = cache(lambda moves: moves & invariant)
    steps = [(possible(branch.moves), covered[branch.next_mode]) for branch in strategy.branches()]
    steps += ((possible(strategy.interruptions), states) for states in covered)
    if not all(space.implies(moves, faultless) for moves in {moves for moves, _ in steps}):
        return None
    step = outline.transition(loop.queues, care=faultless)
    staying = {states: ~step.before(~states) for states in set(covered)}
    if not all(space.implies(moves, staying[states]) for moves, states in set(steps)):
        return None
    live = [monitor for monitor in loop.monitors if monitor.failures]
    if not live:
        return SafetyProof(outline, invariant, [])
    if loop.settled_queues is not loop.queues:
        step = outline.transition(loop.settled_queues, care=faultless)
    cyclic = _cyclic_parts(space, strategy, possible, SureMoves(loop, step, space.any_of(staying)).into)
    return SafetyProof(outline, invariant, _doubted(space, outline, live, cyclic))


def _cyclic_parts(
    space: Space, strategy: WiredStrategy, possible: Callable[[Bdd], Bdd], into: Callable[[Bdd], Bdd]
) -> list[_Component]:
    """A branch leads to the last rule that can apply next, and each rule leads on to the one before it."""
    modes, keeps = strategy.modes, cache(lambda moves, states: space.implies(moves, into(states)))

    def last_rule(branch: Branch, own: int) -> int:
        """It is most often just before the position of the branch's `own` rule, so the bisection begins there."""
        rules, moves = modes[branch.next_mode], possible(branch.moves)
        low, high, guesses = 0, len(rules) - 1, [own, own - 2, own - 1]
        while low < high:
            middle = min(max(guesses.pop(), low), high - 1) if guesses else (low + high) // 2
            low, high = (low, middle) if keeps(moves, rules[middle].covered) else (middle + 1, high)
        return high

    positions = dict(chain.from_iterable(zip(rules, count()) for rules in modes))
    last = {
        branch: last_rule(branch, position)
        for rule, position in positions.items()
        for branch in rule.branches
        if possible(branch.moves) != space.false
    }
    latest = [0] * len(modes)  # no arc leads to a later rule of the mode, so those are on no cycle
    for branch, position in last.items():
        latest[branch.next_mode] = max(latest[branch.next_mode], position)
    arcs: _Component = []
    for mode, rules in enumerate(modes):
        for position in range(1, latest[mode] + 1):
            arcs.append(((mode, position), (mode, position - 1), None))
            branches = filter(last.__contains__, rules[position].branches)
            arcs += (((mode, position), (branch.next_mode, last[branch]), branch) for branch in branches)

    def staying(branch: Branch, first: int) -> Branch:
        """A move that is sure to reach a rule before the component's `first` one is not taken for ever."""
        leaving = into(modes[branch.next_mode][first - 1].covered)
        return branch._replace(moves=possible(branch.moves) & ~leaving)

    found: list[_Component] = []
    for component in components(arcs):
        first = dict(sorted((source for source, _, _ in component), reverse=True))
        found.append([(source, target, each and staying(each, first[target[0]])) for source, target, each in component])
    return found


def _doubted(space: Space, outline: Outline, live: list[LoopMonitor], cyclic: list[_Component]) -> list[LoopMonitor]:
    """The monitors that some cycle may break."""
    ways = [(monitor, *way) for monitor in live for way in monitor.failures]
    outsides = [~outline.blurred(within) for _, within, _ in ways]
    arcs = [arc for component in cyclic for arc in component]

    readers = defaultdict(list)
    for way, outside in enumerate(outsides):
        for bit in outside.support:
            readers[bit].append(way)

    @cache
    def open_ways(condition: Bdd) -> int:
        """A bit for each. A way that reads nothing of what the condition reads is left open."""
        near = {way for bit in condition.support for way in readers[bit]}
        return ~sum(1 << way for way in near if condition <= outsides[way])

    # Most goals are met on a jump that no cycle avoids. The jumps' conditions show that, for all goals at once.
    left = kinds_on_cycles(
        [(source, target, open_ways(each.condition if each else space.true)) for source, target, each in arcs]
    )
    recurring = cache(lambda: space.any_of(dict.fromkeys(branch.moves for _, _, branch in arcs if branch)))
    doubted: dict[int, LoopMonitor] = {}
    for way, (monitor, within, visited) in enumerate(ways):
        if left >> way & 1 and id(monitor) not in doubted:
            missing = [~outline.blurred(within & moves) for moves in visited]
            if _may_fail(space, outsides[way], missing, cyclic, recurring()):
                doubted[id(monitor)] = monitor
    return list(doubted.values())


def _may_fail(space: Space, outside: Bdd, missing: Sequence[Bdd], cyclic: list[_Component], recurring: Bdd) -> bool:
    """Whether some cycle can avoid `outside`, and leave each of `missing`. Its moves are all `recurring`."""

    @cache
    def colours(moves: Bdd) -> set[int] | None:
        if space.implies(moves, outside):
            return None
        return {colour for colour, lacking in enumerate(missing) if not space.implies(moves, lacking)}

    def can_fail(component: _Component) -> bool:
        coloured = ((source, target, colours(each.moves) if each else set()) for source, target, each in component)
        arcs = [(source, target, has) for source, target, has in coloured if has is not None]
        return has_cycle_through(arcs, set(range(len(missing))))

    return not any(space.implies(recurring, lacking) for lacking in [outside, *missing]) and any(map(can_fail, cyclic))
