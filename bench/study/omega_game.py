"""Decide a problem with omega's solver of generalized Rabin games, and print a summary like that of `symtraffic run`.

    python -m bench.study.omega_game FILE

omega gets the symbolic engine's own relations and automata. Its state is the cells, the automata and the last signals.
On each step the system sets the signals, and the environment then picks the next cells.
"""

import json
import sys

from omega.games.gr1 import solve_rabin_game
from omega.symbolic.temporal import Automaton

import symtraffic
from symtraffic.spec.automaton import Acceptance, Mark
from symtraffic.spec.cycles import marks
from symtraffic.stopwatch import Stopwatch
from symtraffic.symbolic.abstraction import Abstraction
from symtraffic.symbolic.encoding import Encoding
from symtraffic.symbolic.product import Product
from symtraffic.symbolic.relation import Factors
from symtraffic.symbolic.space import Bdd, bits_of
from symtraffic.synthesis.tasks import whole_task
from symtraffic.task import Task


def decide(task: Task) -> dict:
    watch = Stopwatch()
    with watch.stage("abstraction"):
        encoding = Encoding(task.plant, task.partition, task.automata)
        relations = Abstraction(encoding, task.plant.cycle).relations
    with watch.stage("product"):
        product = Product(encoding, dict(enumerate(task.automata)))
        game = _game(product, relations)
    with watch.stage("game"):
        iterates, _, _ = solve_rabin_game(game)
    # Nothing that is won depends on the last signals, so they can start at 0 like the automata.
    start = game.bdd.let(dict.fromkeys(game.varlist["sys"], False), iterates[-1])
    winning = _copied(start, encoding.space.manager, {})
    initial = encoding.meeting(task.initial)
    return {
        "verdict": "guaranteed" if initial <= winning else "not_found" if initial <= ~winning else "partial",
        "boxes": task.partition.size,
        "winning_boxes": encoding.space.weigh(winning, {cell: [1] * cell.size for cell in encoding.queue.values()}),
        "seconds": watch.seconds,
        "statistics": {"bdd_nodes": len(game.bdd)},
    }


def _game(product: Product, relations: list[Factors]) -> Automaton:
    encoding, game = product.encoding, _declared(product.encoding)
    signal_bits = bits_of(encoding.signal.values())
    primed = {bit: f"{bit}'" for bit in signal_bits}
    pairs = zip(bits_of(encoding.following), bits_of(encoding.following.values()))
    primed |= {following: f"{bit}'" for bit, following in pairs}

    def action(function: Bdd) -> Bdd:
        return _copied(function, game.bdd, primed)

    def state(colour: Bdd) -> Bdd:
        """A colour of the signals alone shows one step late, which neither Inf nor Fin can tell."""
        if colour.support <= set(signal_bits) or colour.support.isdisjoint(signal_bits):
            return _copied(colour, game.bdd, {})
        flag = f"flag{len(game.vars)}"
        _declare(game, flag, "sys", max(game.bdd.level_of_var(f"{bit}'") for bit in colour.support) + 1)
        game.action["sys"] &= game.bdd.var(f"{flag}'").equiv(action(colour))
        return game.bdd.var(flag)

    game.action["env"] = game.false
    for box in relations:
        joint = game.true
        for relation in reversed(box.values()):
            joint &= action(relation)
        game.action["env"] |= joint
    game.action["sys"] = action(product.legal)
    for transition in product.transitions.values():
        game.action["sys"] &= action(transition)

    if not _is_conjunction(product.acceptance):
        raise NotImplementedError("omega solves one generalized Rabin pair, and this spec needs more")
    goals = [state(product.colours[mark.colour]) for mark in marks(product.acceptance) if mark.kind == "Inf"]
    banned = product.showing([mark.colour for mark in marks(product.acceptance) if mark.kind == "Fin"])
    game.win = {"[]<>": goals or [game.true], "<>[]": [state(~banned)]}
    return game


def _declared(encoding: Encoding) -> Automaton:
    """The bits lie along the roads, each beside its primed copy."""
    game = Automaton()
    game.moore = game.plus_one = True
    game.varlist = {"env": [], "sys": []}
    game.bdd.configure(reordering=False)
    queues = list(encoding.queue.values())
    for variable in encoding.variables:
        for bit in variable.bits:
            _declare(game, bit, "env" if variable in queues else "sys", len(game.bdd.vars))
    return game


def _declare(game: Automaton, bit: str, player: str, level: int) -> None:
    game.bdd.insert_var(bit, level)
    game.bdd.insert_var(f"{bit}'", level + 1)
    game.declare_variables(**{bit: "bool"})
    game.varlist[player].append(bit)


def _is_conjunction(condition: Acceptance) -> bool:
    return isinstance(condition, Mark) or (condition.operator == "&" and all(map(_is_conjunction, condition.operands)))


def _copied(function: Bdd, manager, renaming: dict[str, str]) -> Bdd:
    """`function` in another manager, with some bits renamed."""
    return _copy(function, manager, renaming, {})


def _copy(node: Bdd, manager, renaming: dict[str, str], known: dict[Bdd, Bdd]) -> Bdd:
    if node.negated:
        return ~_copy(~node, manager, renaming, known)
    if node.var is None:
        return manager.true
    if node not in known:
        high, low = (_copy(child, manager, renaming, known) for child in (node.high, node.low))
        known[node] = manager.ite(manager.var(renaming.get(node.var, node.var)), high, low)
    return known[node]


if __name__ == "__main__":
    problem = symtraffic.load(sys.argv[1])
    print(json.dumps(decide(whole_task(problem, problem.partition))))
