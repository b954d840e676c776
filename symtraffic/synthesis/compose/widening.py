"""A plan is a floor. Games widen it into a controller that adapts, as far as a small budget allows."""

from collections.abc import Callable
from dataclasses import replace

from symtraffic.model.contracts import Contracts
from symtraffic.plans.finder import Finding
from symtraffic.plans.loosening import loosened
from symtraffic.spec.formula import Atom, Formula, Op, QueueBelow, SumBelow, atoms
from symtraffic.spec.translate import automata
from symtraffic.synthesis.compose.district import District
from symtraffic.synthesis.compose.proposal import Game, Proposal, Proposals
from symtraffic.synthesis.effort import FIRST_GAME, FREE_SIGNAL, WIDENING
from symtraffic.synthesis.tasks import Lines

_LINKS_ALONE, _LINKS_WITH_ROADS = 16, 8  # with more, a brief game is next to never won
_LINK_STEPS = 512  # links times the steps of the cycle: the tables of that many take about a second
_COUNTED_CELLS = 32
_MOST_ROUNDS = 3


def widenings(district: District, finding: Finding, propose: Callable[[Finding], Proposal]) -> Proposals:
    """A game for each signal that the plan has slack for, or else one game that takes over from the plan."""
    network, period = district.network, finding.envelope.push.period
    alone = len(network.intersections) == 1
    names = set() if alone else {group[0] for group in district.groups if len(group) == 1}
    is_cheap = len(network.links) * period <= _LINK_STEPS * district.whole.settings.effort
    for _ in range(_MOST_ROUNDS if is_cheap else 0):
        if (wider := loosened(finding, names)) is None:
            break
        proposal = propose(wider)
        games = [
            replace(game, nodes=district.nodes_for(FREE_SIGNAL)) if game.group[0] in names else game
            for game in proposal.games
        ]
        tried = yield replace(proposal, games=games)
        if tried.coverage == "guaranteed":
            return
        outcomes = ((piece.game.group[0], piece.outcome) for piece in tried.pieces)
        names &= {name for name, outcome in outcomes if outcome and outcome.coverage == "guaranteed"}
    if len(network.links) > (_LINKS_ALONE if alone else _LINKS_WITH_ROADS):
        return
    game = Game(
        tuple(network.intersections), district.whole.lines, district.nodes_for(WIDENING if alone else FIRST_GAME)
    )
    proposal = Proposal("one game", Contracts(), [])
    # A plan with choices cannot be followed blindly, so that game must win from the start.
    if not finding.adaptation.groups and _can_take_over(district, lines := _for_good(finding)):
        game = replace(game, lines=lines, after_plan=True)
        proposal = replace(propose(finding), title="a game that takes over from the plan")
    # Counting steps suits tight bounds, and a search from few cells suits wide ones.
    for cells in (_COUNTED_CELLS, 0) if alone else (_COUNTED_CELLS,):
        if (yield replace(proposal, games=[replace(game, counted_cells=cells)])).coverage == "guaranteed":
            return


def _for_good(finding: Finding) -> Lines:
    """The spec for a machine that takes over once the queues are short. To keep them so is the quickest game."""
    lines: dict[int, tuple[Formula, ...]] = {}
    for goal in finding.goals:
        formula = goal.formula
        if goal.levels and goal.levels.in_the_end:
            formula = Op("G", (QueueBelow(next(iter(goal.cuts)), goal.levels.in_the_end),))
        lines[goal.position] = (*lines.get(goal.position, ()), formula)
    return lines


def _can_take_over(district: District, lines: Lines) -> bool:
    """A machine judges a bursty queue, or a sum, with a margin. On that a deadline can lapse that the plan keeps."""
    bursts = district.demand.bursts

    def has_margin(atom: Atom) -> bool:
        return isinstance(atom, SumBelow) or (isinstance(atom, QueueBelow) and atom.link in bursts)

    doubtful = [formula for line in lines.values() for formula in line if any(map(has_margin, atoms(formula)))]
    return not any(
        len(each.edges) > 1 and any(map(has_margin, each.atoms)) for each in automata(doubtful, district.network)
    )
