"""From the shape of a goal to its automaton, by Spot wherever Spot is quick."""

import re
from functools import cache, lru_cache
from typing import Any

from symtraffic.errors import MissingDependency
from symtraffic.verify.cycles import has_cycle_through
from symtraffic.verify.spec.automaton import Failure, GoalAutomaton, GoalEdge
from symtraffic.verify.spec.goals import FALSE, TRUE, Compound, Term, joined

# Spot writes a window out step by step, and its time can double with each: G (a | F[0:12] b) takes 0.04 s.
_QUICK_STEPS = 16
_QUICK_WINDOW = 12
# On the four timing shorthands its time is linear, up to the longest window that it parses.
_TIMING_RULE = re.compile(r"G\((F\[0:\d+\]\(p0\)|\(p0\) \| \(G\[1:1\]\(!\(p0\)\)\) \| \(G\[1:\d+\]\(p0\)\))\)")
_LONGEST_WINDOW = 254


@lru_cache(maxsize=1024)
def automaton_of(shape: Term) -> GoalAutomaton:
    automaton = _from_spot(spot_text(shape)) if is_quick_for_spot(shape) else None
    if automaton is None:
        from symtraffic.verify.spec.long_windows import borrowed_automaton

        automaton = borrowed_automaton(shape)

    def is_possible(failure: Failure) -> bool:
        edges = ((state, edge) for state, edges in enumerate(automaton.edges) for edge in edges)
        arcs = [(state, edge.target, edge.colours) for state, edge in edges if not edge.colours & failure.avoided]
        return has_cycle_through(arcs, failure.visited)

    return automaton._replace(failures=tuple(filter(is_possible, automaton.failures)))


def spot_text(shape: Term) -> str:
    """It has no `xor` or `<->`, some formulas with which Spot 2.13 mistranslates."""
    if not isinstance(shape, Compound):
        return f"p{shape}"
    operands = [f"({spot_text(operand)})" for operand in shape.operands]
    if shape.operator in "!FG":
        return shape.operator + ("[{}:{}]".format(*shape.steps) if shape.steps else "") + operands[0]
    return f" {shape.operator} ".join(operands) or ("1" if shape.operator == "&" else "0")


def is_quick_for_spot(shape: Term) -> bool:
    lengths = _window_lengths(shape)
    if _TIMING_RULE.fullmatch(spot_text(shape)):
        return max(lengths) <= _LONGEST_WINDOW
    return sum(lengths) <= _QUICK_STEPS and max(lengths, default=0) <= _QUICK_WINDOW


def _window_lengths(shape: Term) -> list[int]:
    """For each temporal operator, how many Spot makes of it."""
    if not isinstance(shape, Compound):
        return []
    own = [] if shape.operator in "!&|" else [shape.steps[1] if shape.steps else 1]
    return [*own, *(length for operand in shape.operands for length in _window_lengths(operand))]


def _from_spot(text: str) -> GoalAutomaton | None:
    """None if it needs more than Spot's 32 colours."""
    try:
        import spot
    except ImportError as error:
        raise MissingDependency("checking a controller needs Spot: pip install spottl==2.13.0.1") from error
    try:
        found = spot.scc_filter(spot.translate(text, "generic", "deterministic"))
    except RuntimeError:
        return None
    if not spot.is_deterministic(found):
        return None
    buddy = spot.buddy
    numbers = {found.get_dict().varnum(name): int(name.ap_name()[1:]) for name in found.ap()}

    @cache
    def guard(node: Any) -> Term:
        if node in (buddy.bddtrue, buddy.bddfalse):
            return TRUE if node == buddy.bddtrue else FALSE
        number, low, high = numbers[buddy.bdd_var(node)], guard(buddy.bdd_low(node)), guard(buddy.bdd_high(node))
        return joined("|", [joined("&", [number, high]), joined("&", [Compound("!", (number,)), low])])

    order = sorted(range(found.num_states()), key=lambda state: state != found.get_init_state_number())
    edges = tuple(
        tuple(
            GoalEdge(guard(edge.cond), order.index(edge.dst), frozenset(edge.acc.sets())) for edge in found.out(state)
        )
        for state in order
    )
    rejection = found.get_acceptance().complement().to_dnf()
    ways = (way.used_inf_fin_sets() for way in ([] if rejection.is_f() else rejection.top_disjuncts() or [rejection]))
    return GoalAutomaton(edges, tuple(Failure(frozenset(fin.sets()), frozenset(inf.sets())) for inf, fin in ways))
