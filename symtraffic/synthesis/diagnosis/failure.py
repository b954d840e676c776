"""The brief explanation of a search that ended without a guarantee: what was tried, how near it came, what to do."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import yaml

from symtraffic.config.conversions import random_phrases
from symtraffic.config.replacement import replacements
from symtraffic.model.partition import Cut
from symtraffic.problem import Problem
from symtraffic.spec.formula import TRUE, Atom, QueueBelow, SumBelow, links_of
from symtraffic.spec.rewrite import with_atoms
from symtraffic.spec.text import formula_text, threshold_text
from symtraffic.spec.units import StreetUnits
from symtraffic.synthesis.diagnosis.proofs import Proof
from symtraffic.synthesis.diagnosis.second_opinion import CONFIRMED_PROOF, UNCONFIRMED_LINES, objection_to_proof
from symtraffic.synthesis.diagnosis.words import paragraphs, quoted_lines
from symtraffic.synthesis.result import Explanation, Result, Shortfall
from symtraffic.text import listed

_MOST_SHOWN, _MOST_MISSED = 40, 12  # lines to paste, and lines that a plan misses


def explained_failure(result: Result, proof: Proof | None, tried: Sequence[str], *, gave_up: bool) -> Result:
    objection = objection_to_proof(result.problem, proof) if proof else None
    result = _with_proof(result, proof) if proof and not objection else _without_proof(result, tried, gave_up=gave_up)
    explanation = result.explanation or Explanation("")
    relaxed = relaxed_lines(result.shortfalls, result.problem.units)
    missed = _missed(result.problem, result.shortfalls)
    suggestion = advice(result.problem, relaxed, checked=False)
    text = paragraphs(objection or "", explanation.text, *_derived(result.problem), missed, suggestion)
    return replace(result, explanation=replace(explanation, text=text, relaxed_spec=relaxed))


def _derived(problem: Problem) -> Iterator[str]:
    """A failure is about numbers that ask more than those typed, so it must name them."""
    if problem.units.roundings:
        yield f"This is with times rounded to whole steps: {listed(problem.units.roundings)}."
    if problem.demand.means:
        yield (
            "This is about the rates and bursts that cover the random arrivals, and not about their means: "
            f"{listed(random_phrases(problem), 4, '; ')}. A lower `confidence` asks less. A lower `rate` beside the"
            " `mean` eases the load, at the cost of a larger burst."
        )


def relaxed_lines(shortfalls: Sequence[Shortfall], units: StreetUnits) -> dict[int, str]:
    """None at all if `solver.out_sink` stands in the way too."""
    if any(each.position is None for each in shortfalls):
        return {}

    def shortened_bound(atom: Atom, positive: bool) -> Atom:
        """A length that is no short decimal goes up to a whole number. What keeps a bound keeps a higher one."""
        if not (positive and isinstance(atom, QueueBelow | SumBelow)):
            return atom
        number, _, unit = threshold_text(atom, atom.cut.value, units).partition(" ")
        if not unit or "/" not in number:
            return atom
        value = math.ceil(Fraction(number)) * units.scale("queue", links_of(atom)[0])
        return replace(atom, cut=Cut(value, atom.cut.inclusive))

    return {
        each.position: formula_text(with_atoms(each.kept, shortened_bound), units)
        for each in shortfalls
        if each.position is not None
    }


def advice(problem: Problem, relaxed: Mapping[int, str], *, checked: bool) -> str:
    """An entry is shown whole or not at all: a loop's exceptions without their own lines would lose bounds."""
    if not relaxed:
        return ""
    entries, rows, rest = replacements(problem.spec, relaxed), list[str](), ""
    for number, texts in entries.items():
        if len(rows) + len(texts) > _MOST_SHOWN:
            rest = "\nThey are too many to show. The summary has them all, as `diagnosis.replacements`."
            break
        for text in texts:
            dropped = ", which is dropped" if len(texts) == 1 else ", for one line that is dropped"
            rows.append(f"\n  - {_yaml_text(text)}  # spec {number}{dropped * (text == formula_text(TRUE))}")
    outcome = "the spec is guaranteed" if checked else "that plan meets the spec"
    return f"{UNCONFIRMED_LINES}\nWith these lines in their place, {outcome}:{''.join(rows)}{rest}"


def _yaml_text(text: str) -> str:
    return yaml.safe_dump(text, default_style='"', allow_unicode=True, width=math.inf).rstrip()


def _missed(problem: Problem, shortfalls: Sequence[Shortfall]) -> str:
    rows = []
    for position, worst, _ in shortfalls[:_MOST_MISSED]:
        reached = (
            f"queue({link}) may reach {problem.units.rough(queue, 'queue', link)}"
            + (" and fill the link" if queue >= problem.network.links[link].capacity else "")
            for link, queue in worst.items()
        )
        line = "\n  solver.out_sink" if position is None else quoted_lines(problem, [position])
        rows.append(f"{line}\n    {', '.join(reached)}" if worst else line)
    if others := len(shortfalls) - len(rows):
        rows.append(f"\n  and {others:,} more")
    opening = "The given plan is proved to keep" if is_all_given(problem) else "The best fixed-time plan keeps"
    return f"{opening} every line but {'this' if len(rows) == 1 else 'these'}:{''.join(rows)}" if rows else ""


def is_all_given(problem: Problem) -> bool:
    return len(problem.plan) == len(problem.network.intersections)


def _without_proof(result: Result, tried: Sequence[str], *, gave_up: bool) -> Result:
    explanation = result.explanation or Explanation("")
    if is_all_given(result.problem):
        unjudged = "" if result.shortfalls else "The given plan could not be judged."
        text = paragraphs(
            explanation.text, unjudged, "No other timing was tried. With `plan=null`, symtraffic looks for one."
        )
        return replace(result, explanation=replace(explanation, text=text))
    goal = "a controller for every initial state" if result.controller else "a controller"
    effort = 4 * result.problem.solver.effort
    if gave_up:
        # Where the search happened to stop is no evidence against any line or part.
        kept = explanation.text if result.controller else ""
        opening = f"The search ran out of effort before it found {goal}. `solver.effort={effort:g}` buys a longer one."
        result, explanation = replace(result, lost=None), Explanation(paragraphs(kept, opening))
    elif not explanation.text:
        explanation = Explanation(f"The search ended without {goal}.")
    text = paragraphs(
        explanation.text,
        "It is not proved that no better controller exists.",
        f"Tried: {'; '.join(dict.fromkeys(tried))}.",
        ""
        if result.shortfalls
        else "Looser bounds, shorter minimum greens, a smaller `initial` or less demand may help.",
    )
    return replace(result, explanation=replace(explanation, text=text))


def _with_proof(result: Result, proof: Proof) -> Result:
    proved, witness = (
        replace(proof.explanation, text=paragraphs(proof.explanation.text, CONFIRMED_PROOF)),
        proof.witness,
    )
    # A grid helps to show the proof only if it is one of the same links.
    grid = result.lost[1] if witness and result.lost and result.lost[0].plant == witness.plant else None
    lost = (witness, grid) if witness else None
    if result.controller is None:
        return replace(result, verdict="impossible", explanation=proved, lost=lost)
    text = paragraphs(
        result.explanation.text if result.explanation else "", "No controller can cover them all. " + proved.text
    )
    return replace(result, explanation=replace(proved, text=text), lost=lost)
