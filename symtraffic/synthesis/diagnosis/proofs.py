"""Proofs about the real dynamics that no controller meets the spec from every initial state.

They rest only on what can really happen. So ranges are pinned to numbers that the traffic can keep to for ever,
and a flow that is still open counts as whatever suits the spec.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from symtraffic.budget import NodeBudget, OutOfBudget
from symtraffic.model.contracts import Contracts, part_plant
from symtraffic.model.demand import Demand
from symtraffic.model.evidence import Argument, Contradiction, Evidence, LostGame, Pinning
from symtraffic.model.network import Network
from symtraffic.model.numbers import Interval
from symtraffic.model.partition import Cut, Partition
from symtraffic.model.topology import link_order, road_order
from symtraffic.problem import Problem, SolverSettings
from symtraffic.spec.analysis import unsatisfiable
from symtraffic.spec.formula import Formula, Op, QueueBelow, conjunction, negation
from symtraffic.spec.rewrite import open_flows, without_flows
from symtraffic.symbolic.solved import optimistic_coverage
from symtraffic.synthesis.diagnosis.overload import explained_overload
from symtraffic.synthesis.diagnosis.subsets import conflicts
from symtraffic.synthesis.diagnosis.words import named, paragraphs, places, quoted_lines, where
from symtraffic.synthesis.effort import PROOFS, nodes_for
from symtraffic.synthesis.result import Explanation
from symtraffic.synthesis.tasks import Subproblem


@dataclass(frozen=True)
class Proof:
    explanation: Explanation
    hopeless: bool  # it holds for every initial state, and not only for some
    witness: Subproblem | None  # a game whose loss illustrates it
    argument: Argument
    network: Network  # on which it holds: the problem's, with its ranges pinned

    def evidence(self, problem: Problem) -> Evidence:
        ranged = ((name, self.network.links[name]) for name, link in problem.network.links.items() if link.has_ranges)
        pinned = {name: Pinning(link.saturation_flow, link.turns) for name, link in ranged}
        return Evidence(self.argument, self.explanation.lines, pinned)


class Prover:
    """Keeps the strongest proof found while a search goes on."""

    def __init__(self, problem: Problem, whole: Subproblem) -> None:
        self._problem, self._whole = problem, whole
        self._budget = NodeBudget(nodes_for(PROOFS, problem.solver))

    @cached_property
    def proof(self) -> Proof | None:
        """At first a proof that needs no game. None is looked for until something has failed."""
        pinned = list(_pinned(self._problem, self._whole))
        found = (attempt(*each) for attempt in (_contradiction, _overload, _gridlock) for each in pinned)
        proof = next(filter(None, found), None)
        if proof and proof.witness:  # the run that illustrates it is played on the user's network
            return replace(proof, witness=replace(self._whole.only(proof.witness.lines), initial=proof.witness.initial))
        return proof

    def is_final(self, has_partial: bool) -> bool:
        """Whether searching on is useless. With a proof against a full guarantee, a partial one is all there can be."""
        return self.proof is not None and (self.proof.hopeless or has_partial)

    def doubt(self, lost: Subproblem, partition: Partition) -> Proof | None:
        """Try the optimistic game on a grid on which the sound one was lost."""
        if not (self.proof and self.proof.hopeless):
            news = ["not_found"] if self.proof else ["not_found", "partial"]
            budget = self._budget.portion(self._budget.left // 2)  # a smaller part may come later
            self.proof = _optimistic_proof(self._problem, lost, partition, budget, news) or self.proof
        return self.proof


def _pinned(problem: Problem, whole: Subproblem) -> Iterator[tuple[Problem, Subproblem]]:
    """The problem at its hardest. Where the high ends of a link's ratios sum above 1, each turn is favoured in turn."""
    network = problem.network
    if not (network.has_ranges or any(open_flows(line.formula, network) for line in problem.spec)):
        yield problem, whole
        return
    rivals = (len(link.turns) for link in network.links.values() if sum(link.turns.values()) > 1)
    for first in range(max(rivals, default=1)):
        pinned = replace(problem, network=network.hardest(first))
        spec = (
            replace(line, formula=without_flows(line.formula, pinned.network, lenient=True)) for line in problem.spec
        )
        yield pinned, Subproblem.whole(replace(pinned, spec=tuple(spec))).only(whole.lines)


def _optimistic_proof(
    problem: Problem, lost: Subproblem, partition: Partition, budget: NodeBudget, news: Collection[str]
) -> Proof | None:
    """Let the controller pick the successor box, and all that other parts do. If it still loses, it must.

    The demand keeps to the corners of its boxes, and a real run is then one of the game's plays.
    Only a coverage among `news` is worked into a proof.
    """
    corners = [
        {link: Interval(ends[side], ends[side]) for link, ends in box.items()}
        for box in problem.demand.boxes
        for side in (0, 1)
    ]
    network, part = problem.network, list(lost.plant.network.intersections)
    hardest = network.hardest()
    plant = part_plant(hardest, Demand(tuple(corners)), part, Contracts(), estimates=False)
    # Where a flow is open, the sound game was asked for more than the line says.
    lines = {at: line for at, line in lost.lines.items() if not open_flows(problem.spec[at].formula, network)}
    relaxed = Subproblem(plant, lost.initial, lines, SolverSettings(), assumptions=lost.assumptions)
    # The controller will pick lower corners, so cells should contain theirs.
    cuts = {link: [Cut(cut.value, inclusive=False) for cut in axis.cuts] for link, axis in partition.axes.items()}
    grid = relaxed.task(Partition.whole(plant.network).with_cuts(cuts)).partition
    conflict = None

    def is_lost(candidate: Subproblem) -> bool:
        return optimistic_coverage(candidate.task(grid), budget) in (coverage, "not_found")

    with suppress(OutOfBudget):
        if (coverage := optimistic_coverage(relaxed.task(grid), budget)) in news:
            for smaller in conflicts(relaxed, is_lost):
                conflict = smaller  # the last one before the budget runs out
    if conflict is None:
        return None
    hopeless = coverage == "not_found"
    opponent = "the demand and the inputs beat" if conflict.inputs else "the demand beats"
    reason = (
        f"From {'every initial state' if hopeless else 'some initial states'}, {opponent} every controller, "
        "even if each step turns out as well as its box allows. It breaks:"
    )
    links = (link for name in road_order(plant.network) for link in link_order(plant.network, name))
    game = LostGame({link: grid.axes[link].cuts for link in links}, hopeless)
    return Proof(_about(problem, conflict, reason), hopeless, replace(lost, lines=conflict.lines), game, hardest)


def _contradiction(problem: Problem, whole: Subproblem) -> Proof | None:
    lines = unsatisfiable([conjunction(*line) for line in whole.lines.values()], problem.network)
    if not lines:
        return None
    conflict = whole.only(lines)
    explanation = _about(problem, conflict, "The spec is unsatisfiable. Whatever the traffic does, no run meets:")
    argument = Contradiction(_scene(problem.network, conflict.formulas))
    return Proof(explanation, hopeless=True, witness=None, argument=argument, network=problem.network)


def _overload(problem: Problem, whole: Subproblem) -> Proof | None:
    if not (found := explained_overload(problem, whole.lines)):
        return None
    explanation, argument = found
    witness = whole.only(explanation.lines)
    return Proof(explanation, hopeless=True, witness=witness, argument=argument, network=problem.network)


def _gridlock(problem: Problem, whole: Subproblem) -> Proof | None:
    """Full links that each turn into another of them never move again."""
    links = problem.network.links
    stuck = {name for name, link in links.items() if problem.initial[name].high == link.capacity}
    pending = list(stuck)
    while pending:
        if (name := pending.pop()) in stuck and stuck.isdisjoint(links[name].turns):
            stuck.remove(name)
            pending += problem.network.feeders[name]
    if not stuck:
        return None
    full = [name for name in links if name in stuck]
    frozen = [Op("G", (negation(QueueBelow(name, Cut(links[name].capacity, inclusive=False))),)) for name in full]
    formulas = [*(conjunction(*line) for line in whole.lines.values()), conjunction(*frozen)]
    lines = [position for position in unsatisfiable(formulas, problem.network) if position in whole.lines]
    if not lines:
        return None
    reason = (
        f"A run may start in gridlock, with {named('link', full)} full. Each blocks another, so none ever moves. "
        "Rule that out with `initial`. From there no controller can meet:"
    )
    jam = {name: Interval(links[name].capacity, links[name].capacity) for name in full}
    witness = replace(whole.only(lines), initial={**whole.initial, **jam})
    hopeless = all(whole.initial[name] == jam[name] for name in full)
    explanation = replace(_about(problem, witness, reason), links=tuple(full))
    argument = Contradiction(_scene(problem.network, witness.formulas, frozen), tuple(full))
    return Proof(explanation, hopeless, witness, argument, problem.network)


def _scene(network: Network, conjuncts: Sequence[Formula], given: Sequence[Formula] = ()) -> tuple[str, ...]:
    """The intersections at which `conjuncts` contradict each other or `given`. One line can speak of a whole town."""
    found = unsatisfiable([*conjuncts, conjunction(*given)], network)
    return places(network, [conjuncts[at] for at in found if at < len(conjuncts)] or conjuncts)[1]


def _about(problem: Problem, conflict: Subproblem, reason: str) -> Explanation:
    lines = tuple(conflict.lines)
    links, intersections = places(problem.network, conflict.formulas)
    text = paragraphs(reason + quoted_lines(problem, lines), where(links, intersections))
    return Explanation(text, lines, links, intersections)
