"""One game over the whole network, on a partition that is searched for."""

from fractions import Fraction

from symtraffic.budget import NodeBudget, OutOfBudget
from symtraffic.problem import Problem
from symtraffic.symbolic.engine import solution_of
from symtraffic.symbolic.solved import SolvedGame
from symtraffic.synthesis.assembly import game_result
from symtraffic.synthesis.diagnosis.proofs import Prover
from symtraffic.synthesis.effort import TIDYING, nodes_for
from symtraffic.synthesis.progress import Observer
from symtraffic.synthesis.result import Result
from symtraffic.synthesis.search.counting import counting_partition
from symtraffic.synthesis.search.merge import merged
from symtraffic.synthesis.search.refine import refinements
from symtraffic.synthesis.tasks import Subproblem

_CELLS_FOR_A_PROOF = 32


def search_whole(
    problem: Problem, whole: Subproblem, prover: Prover, observer: Observer, budget: NodeBudget, *, doubting: bool
) -> Result | None:
    """None if the network is too large for one game even on the spec's own thresholds.

    With `doubting`, it also looks for a proof that no partition will do.
    """

    def result_of(game: SolvedGame) -> Result:
        return game_result(problem, whole, game.task.partition, solution_of(game))

    def patient(game: SolvedGame) -> bool:
        return not doubting or prover.proof is None or game.coverage == "not_found"

    task = whole.task()
    kept: Fraction | None = None
    limited = problem.solver.time_limit or problem.solver.memory_limit
    try:
        for number, game in enumerate(refinements(task, budget, patient), 1):
            share = game.winning_share
            observer.progress(f"round {number}: {game.task.partition.size} boxes, {float(share):.0%} of the starts win")
            better = kept is None or share > kept or game.coverage == "guaranteed"
            if limited and better and game.coverage != "not_found":
                observer.checkpoint(result_of(game))
                kept = share
            if doubting and game.coverage != "guaranteed":
                # An optimistic game costs as much as a round, so only every other round gets one.
                proof = prover.doubt(whole, game.task.partition) if number % 2 else prover.proof
                if proof and proof.hopeless:
                    break
    except OutOfBudget:
        return None
    if game.coverage == "guaranteed":
        observer.progress("merging the cuts that are not needed")
        game = merged(game, task.partition, NodeBudget(nodes_for(TIDYING, problem.solver)))
    elif doubting:
        # Cells that count steps follow the highest demand exactly, which is what a proof needs.
        prover.doubt(whole, counting_partition(task, _CELLS_FOR_A_PROOF))
    return result_of(game)
