"""A play that the demand wins, from its own winning strategy against a controller that tries its best."""

from typing import NamedTuple

from symtraffic.model.dynamics import Signals
from symtraffic.spec.cycles import complement, marks
from symtraffic.symbolic.arena import DemandArena
from symtraffic.symbolic.game import Attractor, Layer, Recurrence, safe_states, solve_game
from symtraffic.symbolic.solved import SolvedGame
from symtraffic.symbolic.space import Bdd, Variable
from symtraffic.symbolic.zielonka import ZielonkaNode, zielonka_tree

_MOST_STEPS = 400  # a longer play would explain nothing to its reader

Values = dict[Variable, int]


class Play(NamedTuple):
    steps: list[tuple[dict[str, int], Signals]]  # the cell of each link, and the signals
    loop_start: int | None  # None: the last step breaks the spec for good
    inputs: list[dict[str, bool]]  # by step


def losing_play(game: SolvedGame) -> Play | None:
    """A play from a lost initial box. None if it grows too long, or if only unsettled surroundings can win."""
    return _Counterstrategy(game).play()


class _Counterstrategy:
    def __init__(self, game: SolvedGame) -> None:
        self._game, self._encoding, self._product, self._space = game, game.encoding, game.product, game.encoding.space
        product, space = self._product, self._space
        self._arena = DemandArena(product, game.arena.abstraction)
        tree = zielonka_tree(complement(product.acceptance), product.tree.colours)
        self._won = solve_game(self._arena, tree, space.true, ~game.legal, space.true)
        self._turns: dict[ZielonkaNode, int] = {}  # the demand's memory
        self._safe_moves = safe_states(game.arena, game.legal, space.false, space.true)[1]
        self._goals = [product.colours[mark.colour] for mark in marks(product.acceptance) if mark.kind == "Inf"]
        self._calm = ~product.showing([mark.colour for mark in marks(product.acceptance) if mark.kind == "Fin"])
        self._goal = 0  # the controller's memory
        chosen = {*self._encoding.queue.values(), *self._encoding.input.values()}
        self._chosen = [variable for variable in self._encoding.variables if variable in chosen]  # by the demand

    def play(self) -> Play | None:
        encoding, space = self._encoding, self._space
        start = dict.fromkeys(self._product.updates, 0)
        lost = encoding.meeting(self._game.task.initial) & self._given(start, self._won.states)
        if lost == space.false:
            return None
        # The emptiest lost start shows how the trouble builds up.
        state = start | self._pick(lost, self._chosen, highest=False)
        inputs: list[dict[str, bool]] = []
        steps: list[tuple[dict[str, int], Signals]] = []
        seen: dict[object, int] = {}
        while len(steps) < _MOST_STEPS:
            position = (tuple(state.values()), frozenset(item for item in self._turns.items() if item[1]), self._goal)
            if position in seen:
                return Play(steps, seen[position], inputs)
            seen[position] = len(steps)
            move = state | self._signals(state)
            phases = encoding.plant.network.intersections
            signals = {name: list(phases[name].phases)[move[signal]] for name, signal in encoding.signal.items()}
            steps.append(({link: move[queue] for link, queue in encoding.queue.items()}, signals))
            inputs.append({name: bool(move[variable]) for name, variable in encoding.input.items()})
            if not self._holds(self._game.legal, move):
                return Play(steps, None, inputs)
            state = self._successor(move, self._target(self._won, move))
        return None

    def _signals(self, state: Values) -> Values:
        """Keep safe, serve the goals in turn, and otherwise lose as slowly as possible."""
        space = self._space
        goal = self._goals[self._goal] if self._goals else space.true
        delays, lower = [], space.false
        for rank in self._attractor().ranks:
            lower |= rank.states
            delays.append(~self._arena.controllable_predecessor(lower))
        options = space.true
        for wish in [self._safe_moves, self._game.legal, goal & self._calm, self._calm, *delays]:
            if (narrowed := options & space.fix(state.items(), wish)) != space.false:
                options = narrowed
        signals = self._pick(options, list(self._encoding.signal.values()), highest=False)
        if self._goals and self._holds(goal, state | signals):
            self._goal = (self._goal + 1) % len(self._goals)
        return signals

    def _attractor(self) -> Attractor:
        won = self._won
        if isinstance(won, Attractor):
            return won
        return won.goals[self._turns.get(won.node, 0)] if won.goals else Attractor(won.node, won.states, ())

    def _target(self, rank: Layer | Recurrence | Attractor, move: Values) -> Bdd:
        """The set into which the demand's strategy answers `move`."""
        if isinstance(rank, Attractor):
            lower = self._space.false
            for inner in rank.ranks:
                if self._holds(inner.states, move):
                    return (
                        lower
                        if self._holds(self._arena.controllable_predecessor(lower), move)
                        else self._target(inner, move)
                    )
                lower |= inner.states
        if isinstance(rank, Recurrence) and rank.goals:
            turn = self._turns.get(rank.node, 0)
            if not self._holds(self._product.showing(rank.node.colours - rank.goals[turn].node.colours), move):
                return self._target(rank.goals[turn], move)
            self._turns[rank.node] = (turn + 1) % len(rank.goals)
        return rank.states

    def _successor(self, move: Values, target: Bdd) -> Values:
        encoding, space = self._encoding, self._space
        memory = {
            variable: self._pick(space.fix(move.items(), graph), [encoding.value], highest=False)[encoding.value]
            for variable, graph in self._product.updates.items()
        }
        reachable = self._arena.successors(move.items()) & self._given(memory, target)
        return memory | self._pick(reachable, self._chosen, highest=True)

    def _given(self, memory: Values, states: Bdd) -> Bdd:
        """The cells and the possible inputs that make one of `states` with `memory`."""
        return self._space.fix(memory.items(), states & self._product.possible)

    def _holds(self, function: Bdd, values: Values) -> bool:
        return bool(self._space.fix(values.items(), function) == self._space.true)

    def _pick(self, function: Bdd, variables: list[Variable], *, highest: bool) -> Values:
        values = {}
        for variable in variables:
            possible = [
                (value, rest) for value, rest in enumerate(variable.cofactors(function)) if rest != self._space.false
            ]
            values[variable], function = possible[-1 if highest else 0]
        return values
