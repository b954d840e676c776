"""A game that is too large is played again on a fixed cycle that can wait.

Say that a plan keeps every line but a rest in green. If the signal may show any phase at any time, the winning states
must record which queues and timers can wait for which others. If it keeps to that plan, and chooses only how long the
resting phase lasts, each link knows when its turn comes. The winning states are then nearly a product.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from symtraffic.model.network import Network
from symtraffic.model.numbers import ONE
from symtraffic.plans.choices import Adaptation
from symtraffic.plans.finder import Finder
from symtraffic.plans.finding import Finding
from symtraffic.plans.goals import Goal
from symtraffic.plans.roads import Roads
from symtraffic.spec.formula import Green, Shows, atoms
from symtraffic.spec.rota import Rota
from symtraffic.synthesis.compose.district import District
from symtraffic.synthesis.compose.proposal import Composition, Game
from symtraffic.synthesis.effort import ENTRIES_A_NODE, NARROWED_PART, NEEDED_PART

_USABLE_GREEN = Fraction(7, 8)  # a game rounds each step up to a cut, which wastes the rest


class Narrowing:
    def __init__(self, district: District, goals: Sequence[Goal]) -> None:
        self._district = district
        self._reactive = [goal for goal in goals if goal.signals and goal.cuts]
        self._plain = [goal for goal in goals if not (goal.signals and goal.cuts)]
        self._nodes, self._narrowed = district.nodes_for(NARROWED_PART), set[str]()

    def narrows(self, tried: Composition, adaptation: Adaptation) -> bool:
        """Whether some game of `tried` is narrower from now on. The first brings a budget of its own."""
        unfinished = (piece.game.group for piece in tried.failed if piece.outcome and piece.outcome.gave_up)
        free = {name for group in unfinished if group in adaptation.free for name in group}
        reacting = free.intersection(name for goal in self._reactive for name in goal.signals)
        names = {name for name in reacting - self._narrowed if name in self._rotas}
        if names and not self._narrowed:
            budget = self._district.budget
            budget.limit = max(budget.limit, budget.spent) + self._nodes
        self._narrowed |= names
        return bool(names)

    def narrowed(self, game: Game) -> Game:
        rotas = {name: self._rotas[name] for name in game.group if name in self._narrowed}
        return replace(game, rotas=rotas, nodes=min(self._nodes, self._district.budget.left)) if rotas else game

    @cached_property
    def _rotas(self) -> dict[str, Rota]:
        """From a plan for the other goals. It holds the phases that are read by the reactive goals which it misses."""
        network, finding = self._district.network, self._plain_plan(_USABLE_GREEN)
        if finding is None or finding.faults:
            finding = self._plain_plan(ONE)
        if finding is None:
            return {}
        held: dict[str, set[str]] = {}
        for goal in (goal for goal in self._reactive if not finding.envelope.proves(goal)):
            for name, phase in _phases_read(goal, network):
                held.setdefault(name, set()).add(phase)
        rotas = {}
        for name, timing in zip(finding.envelope.push.roads.signals, finding.envelope.push.timings):
            if name in held and len(set(timing)) > 1:
                phases = list(network.intersections[name].phases)
                rotas[name] = Rota.of([phases[mask.bit_length() - 1] for mask in timing], held[name])
        return rotas

    def _plain_plan(self, usable: Fraction) -> Finding | None:
        """One that counts on only the share `usable` of each saturation flow."""
        district, settings = self._district, self._district.whole.settings
        links = {
            name: replace(link, low_saturation_flow=usable * link.saturation_range.low) if usable < 1 else link
            for name, link in district.network.links.items()
        }
        roads = Roads(replace(district.network, links=links), district.demand, district.whole.initial)
        adaptation = Adaptation(given=district.given)
        finder = Finder(roads, self._plain, adaptation, settings.effort, never_full=settings.out_sink)
        return None if finder.lawless() else finder.best(district.nodes_for(NEEDED_PART) * ENTRIES_A_NODE, None)


def _phases_read(goal: Goal, network: Network) -> Iterator[tuple[str, str]]:
    for atom in atoms(goal.formula):
        if isinstance(atom, Shows):
            yield atom.intersection, atom.phase
        elif isinstance(atom, Green):
            yield from ((network.links[atom.link].head, phase) for phase in network.green_phases(atom.link))
