"""From formulas to the deterministic automata that the engines run side by side."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache

from symtraffic.errors import InputError
from symtraffic.model.network import Network
from symtraffic.spec.automaton import Automaton, Edge
from symtraffic.spec.construct import template_of
from symtraffic.spec.evaluate import letter_of
from symtraffic.spec.formula import TRUE, Formula, Green, Op, Shows, atoms, negation
from symtraffic.spec.joint import variable_of
from symtraffic.spec.progression import TooLarge
from symtraffic.spec.rewrite import conjuncts
from symtraffic.spec.shape import shape_of
from symtraffic.spec.table import Table, intersection, simplified
from symtraffic.spec.template import Template
from symtraffic.spec.text import formula_text

_SignalRule = tuple[Template, tuple[int, ...]]
"""A colourless automaton, with the letter that each phase of one intersection gives it."""

_ACCEPTS_ALL = Automaton(((Edge(TRUE, 0),),))
_BEFORE_MINIMISING = 4  # how many times larger than its limit a product may be until equal states are merged


def automata(formulas: Iterable[Formula], network: Network) -> tuple[Automaton, ...]:
    """Automata that all accept exactly when all of the flow-free `formulas` hold."""
    found = []
    rules: dict[str, list[_SignalRule]] = {}
    for conjunct in dict.fromkeys(piece for formula in formulas for piece in conjuncts(formula)):
        shape, propositions = shape_of(conjunct)
        template = template_of(shape)
        if template is None:
            raise too_large(conjunct)
        if template.colour_count or (name := _only_intersection(propositions, network)) is None:
            found.append(template.instance(propositions))
        else:
            phases = network.intersections[name].phases
            letters = tuple(letter_of(propositions, network, {}, {name: phase}) for phase in phases)
            rules.setdefault(name, []).append((template, letters))
    for name, group in rules.items():
        found += (_over_phases(table, name, network) for table in _merged(tuple(group)))
    return tuple(automaton for automaton in found if automaton != _ACCEPTS_ALL)


def previous_phase(network: Network, intersection: str) -> Automaton:
    """Accepts every run. Its state is the position of the phase last shown (Definition 5 of the paper)."""
    phases = network.intersections[intersection].phases
    edges = tuple(Edge(Shows(intersection, phase), number) for number, phase in enumerate(phases))
    return Automaton((edges,) * len(phases))


def green_ages(network: Network) -> dict[str, Automaton]:
    """For each link with lost time, an automaton that accepts every run and counts its green steps in a row.

    Links that are always green together get the same one. It stops counting once none of them loses more time.
    """
    together: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for name, link in network.links.items():
        if link.lost_time:
            together.setdefault((link.head, network.green_phases(name)), []).append(name)
    found: dict[str, Automaton] = {}
    for names in together.values():
        green, oldest = Green(names[0]), max(network.links[name].full_age for name in names)
        edges = tuple((Edge(green, min(age + 1, oldest)), Edge(negation(green), 0)) for age in range(oldest + 1))
        found |= dict.fromkeys(names, Automaton(edges))
    return found


def too_large(conjunct: Formula) -> InputError:
    text = formula_text(conjunct)
    return InputError(
        f"the automaton of {text if len(text) <= 200 else text[:200] + '...'} is too large. Split the formula into "
        "several lines, or shorten its time bounds: a window that starts at 0, as in F[0:40], costs one state a step, "
        "but a delay, as in X[40], can double the states with each step"
    )


def _only_intersection(propositions: Sequence[Formula], network: Network) -> str | None:
    """The intersection whose signals are all that `propositions` read, if there is one."""
    variables = {variable_of(atom, network) for proposition in propositions for atom in atoms(proposition)}
    return next((name for kind, name in variables if kind == "phase"), None) if len(variables) == 1 else None


@lru_cache(maxsize=1024)
def _merged(rules: tuple[_SignalRule, ...]) -> tuple[Table, ...]:
    """Multiply rules together where the product has no more states than its factors have between them.

    That joins the minimum greens of all phases, and the timers of links that are always green together. Timers that
    run independently stay apart, so that each can lie beside its link in the variable order.
    """
    tables = (simplified(template.tabulated(letters)) for template, letters in rules)
    merged: list[Table] = []
    for table in sorted(dict.fromkeys(tables), key=lambda table: (len(table.rows), repr(table.rows))):
        for position, other in enumerate(merged):
            limit = len(table.rows) + len(other.rows)
            with suppress(TooLarge):
                product = simplified(intersection([other, table], _BEFORE_MINIMISING * limit))
                if len(product.rows) <= limit:
                    merged[position] = product
                    break
        else:
            merged.append(table)
    return tuple(merged)


def _over_phases(table: Table, name: str, network: Network) -> Automaton:
    shows = [Shows(name, phase) for phase in network.intersections[name].phases]

    def guard(phases: list[Shows]) -> Formula:
        if len(phases) == len(shows):
            return TRUE
        return phases[0] if len(phases) == 1 else Op("|", tuple(phases))

    edges = []
    for row in table.rows:
        phases_by_target: dict[int, list[Shows]] = {}
        for phase, move in zip(shows, row):
            if move:
                phases_by_target.setdefault(move[0], []).append(phase)
        edges.append(tuple(Edge(guard(phases), target) for target, phases in phases_by_target.items()))
    return Automaton(tuple(edges))
