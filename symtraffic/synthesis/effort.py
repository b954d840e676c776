"""How much work each way to a verdict may do. It is counted in BDD nodes, so no verdict depends on the machine."""

from symtraffic.budget import NODES_A_SECOND, NodeBudget
from symtraffic.problem import SolverSettings

# Rough seconds, at an effort of 1.
FIRST_GAME = 0.5  # one game over a small network, before anything else: an easy one is won within this
FREE_SIGNAL = 0.1  # each part's game, before a plan is looked for
TIDYING = 1.0  # of a partition that has won
NEEDED_PART = 3.0  # a game that a plan cannot do without
NARROWED_PART = 6.0  # such a game once more, on a fixed cycle that can wait
PROOFS = 1.5  # all optimistic games together
CONFIRMING = 30.0  # the checker's game for the one proof that a verdict rests on
_DISTRICT = 4.0  # all that a small district gets before the search gives up
_A_LINK = 0.05  # and what each link adds to that

ENTRIES_A_NODE = 100  # the search for a plan computes this many array entries in the time of one node
# With more links than these, such a game comes to nothing, and setting it up costs more than it may spend.
LINKS_IN_A_BRIEF_GAME, LINKS_IN_ONE_GAME = 30, 60


def nodes_for(seconds: float, settings: SolverSettings) -> int:
    return int(settings.effort * seconds * NODES_A_SECOND)


def district_budget(links: int, settings: SolverSettings) -> NodeBudget:
    return NodeBudget(nodes_for(_DISTRICT + _A_LINK * links, settings))
