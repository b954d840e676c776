"""What a finite run says about a formula. Simulations, SUMO runs, replays and the environments all ask here."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from symtraffic.model.dynamics import Queues, Signals
from symtraffic.model.network import Network
from symtraffic.spec.evaluate import Step, holds, letter_reader
from symtraffic.spec.formula import Atom, FlowBelow, Formula, Input, Op
from symtraffic.spec.joint import Conjunct, Letter, alphabet, independent_groups, joint, split
from symtraffic.spec.progression import BROKEN, MET, Duty, Progression, TooLarge
from symtraffic.spec.rewrite import open_flows, with_atoms
from symtraffic.spec.shape import Shape

_EFFORT_PER_STEP = 200_000


@dataclass(frozen=True)
class Judgement:
    """A finite run can refute safety alone. Of liveness it gives evidence, which is None if there is no such goal.

    A wait counts the steps without `p`: any for `G F p`, from a request on for `G (a -> F p)`, from step 0 for `F p`.
    """

    broken_at: int | None  # the first step after which no continuation satisfies the formula
    lapses: tuple[int, ...] | None = None  # the steps on which the p of an `F G p` was false
    longest_wait: int | None = None  # the open one included
    open_wait: int | None = None  # at the end of the run; 0 if nothing is waiting


class RunMonitor:
    """Follows one formula along a run. Give it the run whole, or call `see_queues` and `see_phases` on each step.

    A formula too large for one automaton may be found broken later than it was, never sooner. A flow that queues
    and signals leave open gets the benefit of the doubt, unless the run is `measured`: it says what each link sent.
    """

    def __init__(self, formula: Formula, network: Network, *, measured: bool = False) -> None:
        self._network = network
        self._flows: dict[Atom, str] = {}  # each is read as an input of that name

        def as_input(atom: Atom, _: bool) -> Atom:
            is_open = isinstance(atom, FlowBelow) and open_flows(atom, network)
            return Input(self._flows.setdefault(atom, f"\0{len(self._flows)}")) if is_open else atom

        formula = with_atoms(formula, as_input) if measured else formula
        self._groups = [_GroupMonitor(group, network) for group in independent_groups(split([formula], network))]

    def restart(self) -> None:
        for group in self._groups:
            group.restart()

    @property
    def reads_queues_early(self) -> bool:
        """Whether `see_queues` has anything to do."""
        return any(group.on_queues for group in self._groups)

    @property
    def reads_more(self) -> bool:
        """Whether `see_phases` has."""
        return any(group.on_more for group in self._groups)

    @property
    def broken_at(self) -> int | None:
        first = None
        for group in self._groups:
            for step in group.joint_break, group.own_break:
                if step is not None and (first is None or step < first):
                    first = step
        return first

    def see_queues(self, queues: Queues) -> None:
        """A conjunct on queues alone is judged as soon as they are known, so it blames the step that caused them."""
        for group in self._groups:
            for at, letter in group.on_queues:
                group.read(at, letter(queues, {}, ()))

    def see_phases(
        self, queues: Queues, signals: Signals, on: Collection[str] = (), sent: Queues | None = None
    ) -> None:
        """The rest of the step. `on` has the inputs that are on."""
        on = self._with_flows(queues, signals, on, sent) if self._flows else on
        for group in self._groups:
            for at, letter in group.on_more:
                group.read(at, letter(queues, signals, on))

    def see_run(self, trace: Sequence[Step]) -> list[tuple[Shape, list[int]]]:
        """Returns each conjunct with the letters that the run gives it."""
        seen = []
        if self._flows:
            trace = [(step[0], step[1], self._with_flows(*step)) for step in trace]
        for group in self._groups:
            words = [[letter(*step[:3]) for step in trace] for letter in group.readers]
            for letters in zip(*words):
                for at, letter in enumerate(letters):
                    group.read(at, letter)
            seen += [(piece.shape, word) for piece, word in zip(group.pieces, words)]
        return seen

    def _with_flows(
        self, queues: Queues, signals: Signals, on: Collection[str] = (), sent: Queues | None = None
    ) -> set[str]:
        flows = self._flows.items()
        return {*on, *(name for atom, name in flows if holds(atom, self._network, queues, signals, on, sent))}


class _GroupMonitor:
    """Conjuncts that share variables. Their joint automaton sees when they can no longer all be met.

    Progression follows each alone. It is the judge of those that the automaton had no room for, and of a run with a
    letter that the automaton does not know, as when a measured queue is above its capacity.
    """

    def __init__(self, pieces: Sequence[Conjunct], network: Network) -> None:
        self.pieces = pieces
        is_early = [all(kind in ("queue", "sum") for kind, _ in piece.variables) for piece in pieces]
        self.readers = [letter_reader(piece.propositions, network) for piece in pieces]
        self.on_queues = [(at, letter) for at, letter in enumerate(self.readers) if is_early[at]]
        self.on_more = [(at, letter) for at, letter in enumerate(self.readers) if not is_early[at]]
        letters, _ = alphabet(pieces, network)
        self._columns = {letter: column for column, letter in enumerate(letters)}
        self._rows = joint(tuple(piece.shape for piece in pieces), letters).table.rows if letters else ()
        self.restart()

    def restart(self) -> None:
        self._duties = [_first_duty(piece.shape) for piece in self.pieces]
        self._state: int | None = 0  # None once a letter was unknown
        self._letters, self._unread, self._step = [0] * len(self.pieces), len(self.pieces), 0
        self.joint_break: int | None = None
        self.own_break: int | None = None

    def read(self, at: int, letter: int) -> None:
        """The letter of one conjunct. The step is over when each has had its own."""
        if self.own_break is None:
            self._duties[at] = duty = _next_duty(self._duties[at], letter)
            if duty == BROKEN:
                self.own_break = self._step
        self._letters[at] = letter
        self._unread -= 1
        if not self._unread:
            self._read_jointly(tuple(self._letters))
            self._unread, self._step = len(self.pieces), self._step + 1

    def _read_jointly(self, letter: Letter) -> None:
        if (column := self._columns.get(letter)) is None:
            self._state = self.joint_break = None
        elif self._state is not None and self.joint_break is None:
            if move := self._rows[self._state][column]:
                self._state = move[0]
            else:
                self.joint_break = self._step


@lru_cache(maxsize=1024)
def _first_duty(shape: Shape) -> Duty:
    """A duty that is too large to follow counts as met."""
    try:
        return Progression(_EFFORT_PER_STEP).duty(shape)
    except TooLarge:
        return MET


@lru_cache(maxsize=2**14)  # a delay such as X[30] has too many transitions to keep
def _next_duty(duty: Duty, letter: int) -> Duty:
    try:
        return Progression(_EFFORT_PER_STEP).after(duty, letter)
    except TooLarge:
        return MET


def judge(formula: Formula, network: Network, trace: Sequence[Step]) -> Judgement:
    return judge_with(RunMonitor(formula, network, measured=all(len(step) == 4 for step in trace)), trace)


def judge_with(monitor: RunMonitor, trace: Sequence[Step]) -> Judgement:
    """A monitor takes longer to build than to judge a short run, and serves any number."""
    monitor.restart()
    lapses: list[list[int]] = []
    waits: list[list[int]] = []
    for shape, word in monitor.see_run(trace):
        if (found := _lapses(shape, word)) is not None:
            lapses.append(found)
        elif (found := _waits(shape, word)) is not None:
            waits.append(found)
    return Judgement(
        monitor.broken_at,
        tuple(sorted(set().union(*lapses))) if lapses else None,
        max(map(max, waits), default=None),
        max((found[-1] for found in waits), default=None),
    )


def _literal(shape: Shape, word: list[int]) -> list[bool] | None:
    if shape.operator not in "+-":
        return None
    return [(letter >> shape.first & 1) == (shape.operator == "+") for letter in word]


def _lapses(shape: Shape, word: list[int]) -> list[int] | None:
    if not (shape.is_unbounded("F") and shape.operands[0].is_unbounded("G")):
        return None
    values = _literal(shape.operands[0].operands[0], word)
    return None if values is None else [step for step, value in enumerate(values) if not value]


def _waits(shape: Shape, word: list[int]) -> list[int] | None:
    """The wait before the run, then after each step."""
    repeated = shape.is_unbounded("G")
    body = shape.operands[0] if repeated else shape
    excuses: list[bool] | None = [False] * len(word)
    if body.operator == "|" and len(body.operands) == 2:
        excuse, body = sorted(body.operands, key=lambda operand: operand.operator not in "+-")
        excuses = _literal(excuse, word)
    if not (body.is_unbounded("F") or body.operator == "U") or body.first or shape.first:
        return None
    served = _literal(body.operands[-1], word)
    if served is None or excuses is None:
        return None
    waits = [0]
    for step, (excused, done) in enumerate(zip(excuses, served)):
        asked = not excused and (repeated or not step)
        waits.append(waits[-1] + 1 if not done and (asked or waits[-1]) else 0)
    return waits


def accepts_lasso(formula: Formula, network: Network, trace: Sequence[Step], loop_start: int) -> bool:
    """Whether the run that repeats `trace[loop_start:]` for ever satisfies `formula`, by the definition of LTL."""
    count, period = len(trace), len(trace) - loop_start

    def future(step: int, first: int = 0, last: int | None = None) -> Iterator[int]:
        """The positions from `first` to `last` steps ahead, until they only repeat."""
        end = first + count if last is None else min(last + 1, first + count)
        ahead = range(step + first, step + end)
        return (time if time < count else loop_start + (time - loop_start) % period for time in ahead)

    def values(part: Formula) -> list[bool]:
        if not isinstance(part, Op):
            return [bool(holds(part, network, *step)) for step in trace]
        operands = [values(operand) for operand in part.operands]
        return [value(part, operands, step) for step in range(count)]

    def value(part: Op, operands: list[list[bool]], step: int) -> bool:
        if part.operator == "!":
            return not operands[0][step]
        if part.operator in "&|":
            return (all if part.operator == "&" else any)(operand[step] for operand in operands)
        if part.operator in "XFG":
            span = (1, 1) if part.operator == "X" else part.steps or (0, None)
            return (any if part.operator == "F" else all)(operands[0][time] for time in future(step, *span))
        left, right = operands
        if part.operator == "R":
            return next((right[time] for time in future(step) if left[time] or not right[time]), True)
        return next((right[time] for time in future(step) if right[time] or not left[time]), part.operator == "W")

    return values(formula)[0]
