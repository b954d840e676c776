"""The search for a partition: refinement guided by the lost game, and cells that count steps.

Say that a lost game can keep a queue under 30 from the cell below 20, but not from the cell above. Then 20 is a
border. The game is lost to rounding where one step from a cell overshoots such a border, so each round cuts the cells
that lead to the borders, and leaves all else alone. That finds small partitions, but only one step deeper in each
round, so a long red needs `counting_partition`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import count

from symtraffic.budget import NODES_A_SECOND, NodeBudget, OutOfBudget
from symtraffic.model.partition import Cut, Partition
from symtraffic.spec.formula import SumBelow
from symtraffic.symbolic.solved import SolvedGame
from symtraffic.synthesis.search.candidates import LinkCut, Reach, causes, deciding, halves
from symtraffic.synthesis.search.counting import counting_partition
from symtraffic.task import Task

MOST_CELLS = 64  # on one link, in guided refinement
ROUNDS_A_LEVEL = 3  # before the candidates look further afield
IDLE_ROUNDS = 2  # in a row, that win little more; twice as many while nothing is won
_WORTHWHILE_GAIN = Fraction(11, 10)
_LEAST_GROWTH = 3  # cuts that a link may gain in a round, however few it has
_CANDIDATE_NODES = 3  # working out one cut takes as long as making this many nodes

_COUNTING_CELLS = (32, 64, 128, 256)
_HEAD_START = 2  # rounds: what guided refinement wins this soon, it wins with fewer boxes than counting
_COUNTING_ALONE, _COUNTING_SHARE = 0.8, 1 / 3  # of the budget, for counting first: without roads, and with them
_COUNTING_ON_ROADS = NODES_A_SECOND // 4  # at most: there inflows vary with the queues, so counting is less apt


def refinements(task: Task, budget: NodeBudget, patient: Callable[[SolvedGame], bool]) -> Iterator[SolvedGame]:
    """The game on one grid after another, until it is guaranteed. The last game wins the most.

    The search also ends when the budget runs out, and then `budget.exhausted` is true. Otherwise it had no more cuts
    to try, or some rounds in a row won little more and `patient` said to stop.
    Raises OutOfBudget if not even the first grid can be solved.
    """
    game, counting = SolvedGame(task, budget), _Counting(task)
    portion = budget.limit * _COUNTING_ALONE
    if any(task.plant.network.feeders.values()):
        portion = min(budget.limit * _COUNTING_SHARE, _COUNTING_ON_ROADS)
    guided = enumerate(_guided(game, budget, patient), 1)
    with suppress(OutOfBudget):
        for rounds, game in guided:
            yield game
            if game.coverage == "guaranteed":
                return
            if rounds == _HEAD_START and counting.wins(budget.portion(int(portion))):
                break
        else:
            if patient(game):
                counting.wins(budget)
    if counting.best and _merit(counting.best) > _merit(game):
        yield counting.best


class _Counting:
    """Games on counting partitions with ever more cells."""

    def __init__(self, task: Task) -> None:
        # Rounding adds up from one call to the next, so rare calls and long cycles need finer cells than the fewest.
        waits = [*(len(each.edges) for each in task.assumptions), *task.usual_cycles.values()]
        steps = min(max(waits, default=0), _COUNTING_CELLS[-2])
        self._task, self._sizes, self._last = task, [size for size in _COUNTING_CELLS if size >= steps], task.partition
        self.best: SolvedGame | None = None

    def wins(self, budget: NodeBudget) -> bool:
        """Go on from where the last budget ran out."""
        with suppress(OutOfBudget):
            while self._sizes:
                if (partition := counting_partition(self._task, self._sizes[0])) != self._last:
                    game = SolvedGame(replace(self._task, partition=partition), budget)
                    self.best = max(self.best or game, game, key=_merit)
                    if game.coverage == "guaranteed":
                        return True
                self._last = partition
                del self._sizes[0]
        return False


def _merit(game: SolvedGame) -> tuple[bool, bool, Fraction]:
    return game.coverage == "guaranteed", game.coverage == "partial", game.winning_share


def _guided(game: SolvedGame, budget: NodeBudget, patient: Callable[[SolvedGame], bool]) -> Iterator[SolvedGame]:
    """`game`, and then the games on ever finer grids."""
    borders: list[LinkCut] = []
    reach, shares = Reach.WORST_CASE, []
    for rounds in count(1):
        yield game
        shares.append(game.winning_share)
        idle_limit = IDLE_ROUNDS if game.winning_share else 2 * IDLE_ROUNDS
        if sum(share * _WORTHWHILE_GAIN >= game.winning_share for share in shares) > idle_limit and not patient(game):
            return
        with game.encoding.space.limited_to(budget):
            borders += _new_borders(game, set(borders))
        # Halving is the last resort, so only running out of other cuts leads to it.
        reach = max(reach, Reach(min(rounds // ROUNDS_A_LEVEL, Reach.NEIGHBOURS)))
        while (finer := _refined(game.task, borders, reach, 1 + rounds // 2, budget)) == game.task.partition:
            if reach == Reach.HALVES:
                return
            reach = Reach(reach + 1)
        game = SolvedGame(replace(game.task, partition=finer), budget)


def _new_borders(game: SolvedGame, known: set[LinkCut]) -> list[LinkCut]:
    axes = game.task.partition.axes
    found = [
        (link, cut)
        for link in game.encoding.queue
        for cut in game.borders(link, (cut for cut in axes[link].cuts if (link, cut) not in known))
    ]
    if game.task.out_sink:
        found += ((link, Cut(game.task.plant.refusing_level(link))) for link in axes)
    return [border for border in dict.fromkeys(found) if border not in known]


def _refined(task: Task, borders: Iterable[LinkCut], reach: Reach, depth: int, budget: NodeBudget) -> Partition:
    """Add the cuts up to `depth` steps before the borders, nearest first. No link more than doubles its cells."""
    plant, partition = task.plant, task.partition
    added: dict[str, set[Cut]] = defaultdict(set)

    def has_room(link: str) -> bool:
        cells = len(partition.axes[link])
        return len(added[link]) < min(max(_LEAST_GROWTH, cells), MOST_CELLS - cells)

    def could_gain(link: str) -> bool:
        return any(map(has_room, (link, *plant.network.links[link].turns, *plant.network.feeders[link])))

    def admit(link: str, cut: Cut) -> bool:
        budget.spend(_CANDIDATE_NODES)
        axis = partition.axes[link]
        if not has_room(link) or cut in added[link] or cut in axis.cuts or not axis.is_split_by(cut):
            return False
        added[link].add(cut)
        return True

    for level in (level for level in Reach if level <= min(reach, Reach.NEIGHBOURS)):
        frontier = list(borders)
        for _ in range(depth):
            useful = (border for border in frontier if could_gain(border[0]))
            frontier = [new for border in useful for new in causes(plant, partition, *border, level) if admit(*new)]
    sums = dict.fromkeys(atom for each in task.automata for atom in each.atoms if isinstance(atom, SumBelow))
    if sums:
        # With room of their own, since the cuts above tend to use it all up.
        partition, added = partition.with_cuts(added), defaultdict(set)
        for new in (new for atom in sums for new in deciding(atom, partition)):
            admit(*new)
    if reach == Reach.HALVES:
        network = plant.network
        blamed = {link for link, _ in borders} | {link for atom in sums for link, _ in atom.terms}
        nearby = {other for link in blamed for other in (*network.feeders[link], *network.links[link].turns)}
        for new in halves(partition, sorted(blamed | nearby)):
            admit(*new)
    return partition.with_cuts(added)
