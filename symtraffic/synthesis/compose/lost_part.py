"""A part whose game is lost, and its contract, in words."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from symtraffic.model.contracts import Contracts
from symtraffic.model.demand import NO_ARRIVALS
from symtraffic.problem import Problem
from symtraffic.synthesis.compose.proposal import Composition, Piece
from symtraffic.synthesis.diagnosis.words import named, paragraphs
from symtraffic.synthesis.result import Explanation
from symtraffic.text import listed


def lost_part(problem: Problem, composition: Composition, piece: Piece) -> Explanation:
    links = tuple(piece.problem.plant.network.links)
    fault = (
        "lost its game on every partition tried,"
        if composition.coverage == "not_found"
        else "covers only some of its initial states"
    )
    others = [" + ".join(other.game.group) for other in composition.failed[1:]]
    onward = dict.fromkeys(target for link in links for target in problem.network.links[link].turns)
    contracts = composition.proposal.contracts
    relied = [*_promises(contracts, [link for link in onward if link not in links]), *_inflows(problem, piece)]
    part = f"The part of {named('intersection', piece.game.group)}, with {named('link', links)},"
    text = paragraphs(
        f"{part} {fault} under the best contracts found.",
        f"Its contract: it relies on {_in_words(relied)}; it promises {_in_words(_promises(contracts, links))}.",
        "It kept to a fixed cycle that can wait, since the full game was too large." if piece.game.rotas else "",
        f"The same holds for {listed(others, word='and')}." if others else "",
        "`solver.parts` can put intersections that must cooperate into one part.",
    )
    return Explanation(text, (), links, piece.game.group)


def _promises(contracts: Contracts, links: Sequence[str]) -> Iterator[str]:
    for link in links:
        if link in contracts.queue:
            yield f"queue({link}) <= {_rounded(max(contracts.queue[link]))}"
        if link in contracts.settled:
            yield f"in the end queue({link}) <= {_rounded(contracts.settled[link])}"


def _inflows(problem: Problem, piece: Piece) -> Iterator[str]:
    """What its game takes to arrive on the links that other parts feed."""
    plant = piece.problem.plant
    for name, link in plant.network.links.items():
        rate = max(box.get(name, NO_ARRIVALS).high for box in plant.cycle[0].arrivals)
        if rate and link.tail is None and problem.network.feeders[name]:
            burst = f", with a burst of {_rounded(plant.bursts[name])}" if name in plant.bursts else ""
            yield f"link {name} getting at most {_rounded(rate)} a step{burst}"


def _rounded(amount: Fraction) -> str:
    return f"{float(amount):.4g}"


def _in_words(terms: Iterable[str]) -> str:
    return listed(terms, word="and") or "nothing"
