"""The words of a formula that name parts of the network: atoms, and shorthands for signal timing."""

import re
from collections.abc import Callable, Collection, Iterable
from fractions import Fraction
from functools import partial

from symtraffic.model.network import Network
from symtraffic.model.numbers import ZERO
from symtraffic.model.partition import Cut
from symtraffic.spec.formula import (
    FALSE,
    TRUE,
    FlowBelow,
    Formula,
    Green,
    Input,
    Op,
    QueueBelow,
    Shows,
    SumBelow,
    at_most,
    conjunction,
    disjunction,
    negation,
)
from symtraffic.spec.scanner import ARGUMENT_ID, ENCLOSED_ID, OPEN_ID, WEIGHT, Scanner
from symtraffic.spec.text import subject_text
from symtraffic.spec.units import UNITS, Measure, UnitError
from symtraffic.text import shortened

_COMPARISON = re.compile(r"\s*+(<=(?!>)|>=|==|!=|<(?![-=>])|>|=(?!>)|≤|≥|≠)")
_SPELLINGS = {"≤": "<=", "≥": ">=", "≠": "!=", "=": "=="}
_CAPACITY = re.compile(r"\s*+capacity\s*+\(")
_SIGN = re.compile(r"\s*+(\+|-(?!-?>))")
_WEIGHT = re.compile(rf"\s*+{WEIGHT}")
_QUEUE = re.compile(r"\s*+queue\s*+\(")
_THIRD_ARGUMENT = re.compile(ARGUMENT_ID.pattern + r"\s*+,", re.DOTALL)
_THREE_ARGUMENTS = re.compile(r"[^,)]*+," + _THIRD_ARGUMENT.pattern, re.DOTALL)
_STATED_KIND = re.compile(r"""\s*+(?P<kind>link|intersection)\s++(?=(?P<quote>["'])|[^,])""")
_TIMING_WORDS = ("min_green", "max_green", "min_red", "max_red")
_PHASE_WORDS = ("phase", "phase_order", "ring_order", "rest_in_green")
_RULE_SIZE = 8  # operators and atoms, for one phase or link


def _subject(scanner: Scanner, network: Network, kind: str) -> str:
    start = scanner.position
    names = network.links if kind == "link" else network.intersections
    name = scanner.name(ENCLOSED_ID)
    scanner.expect(")", 'green(a); quote an id that has parentheses: green("a(1)")')
    return scanner.known(name, names, kind, start)


def _comparison(scanner: Scanner) -> str | None:
    match = scanner.take(_COMPARISON)
    return _SPELLINGS.get(match[1], match[1]) if match else None


def _threshold(scanner: Scanner, network: Network, measure: Measure, link: str) -> Fraction:
    """A number with a unit or without, `capacity(L)`, or a multiple of that."""
    scanner.tally.file_uses += _needs_lanes(scanner.next_unit())
    if (quantity := scanner.quantity(measure, link)) is not None:
        return quantity
    if scanner.take(_CAPACITY):
        return network.links[_subject(scanner, network, "link")].capacity
    number = scanner.number()
    if not scanner.skip("*"):
        return number
    if not scanner.take(_CAPACITY):
        raise scanner.error("expected capacity(LINK), as in 0.8 * capacity(a)")
    return number * network.links[_subject(scanner, network, "link")].capacity


def _needs_lanes(name: str | None) -> bool:
    unit = UNITS.get(name or "")
    return unit is not None and (unit.dimension == "length" or unit.per_lane)


def _required_comparison(scanner: Scanner) -> str:
    if comparison := _comparison(scanner):
        return comparison
    raise scanner.error("expected a comparison with a number, such as <= 30")


def _compared(below: Callable[[Cut], Formula], comparison: str, value: Fraction) -> Formula:
    if comparison in ("==", "!="):
        equal = Op("&", (below(Cut(value)), negation(below(Cut(value, inclusive=False)))))
        return equal if comparison == "==" else negation(equal)
    atom = below(Cut(value, inclusive=comparison in ("<=", ">")))
    return atom if comparison[0] == "<" else negation(atom)


def _flow(scanner: Scanner, network: Network) -> Formula:
    link, comparison = _subject(scanner, network, "link"), _required_comparison(scanner)
    return _compared(partial(FlowBelow, link), comparison, _threshold(scanner, network, "flow", link))


def _queue(scanner: Scanner, network: Network) -> Formula:
    link = _subject(scanner, network, "link")
    if _SIGN.match(scanner.text, scanner.position):
        return read_sum(scanner, network, link)
    comparison = _required_comparison(scanner)
    return _compared(partial(QueueBelow, link), comparison, _threshold(scanner, network, "queue", link))


def read_sum(scanner: Scanner, network: Network, first: str | None = None) -> Formula:
    """Read `2*queue(a) - queue(b) <= 9`, or what follows the queue of the `first` link."""
    weights = {} if first is None else {first: Fraction(1)}
    while (sign := scanner.take(_SIGN)) or not weights:
        weight = Fraction(-1 if sign and sign[1] == "-" else 1)
        if _WEIGHT.match(scanner.text, scanner.position):
            weight *= scanner.number()
            scanner.skip("*")
        if not scanner.take(_QUEUE):
            raise scanner.error("only queues can be added up, as in 2*queue(a) + queue(b) <= 40")
        link = _subject(scanner, network, "link")
        weights[link] = weights.get(link, ZERO) + weight
    if scanner.skip(")") or scanner.skip("*"):
        advice = "write a sum without parentheses and with each weight first, as in 2*queue(a) + queue(b) <= 40"
        raise scanner.error(advice, scanner.position - 1)
    comparison = _required_comparison(scanner)
    start, unit, reference = scanner.position, scanner.next_unit(), min(weights)
    value = _threshold(scanner, network, "queue", reference)
    if unit:  # a sum of lengths: a vehicle adds less on a link with more lanes
        try:
            sizes = {link: scanner.units.read(Fraction(1), unit, "queue", link) for link in weights}
        except UnitError as error:
            raise scanner.error(str(error), start) from None
        weights = {link: weight * sizes[reference] / sizes[link] for link, weight in weights.items()}
    terms = tuple(sorted(term for term in weights.items() if term[1]))
    return _compared(partial(_sum_below, terms), comparison, value)


def _sum_below(terms: tuple[tuple[str, Fraction], ...], cut: Cut) -> Formula:
    if len(terms) > 1:
        return SumBelow(terms, cut)
    if not terms:
        return TRUE if cut >= (ZERO, True) else FALSE
    ((link, weight),) = terms
    atom = QueueBelow(link, Cut(cut.value / weight, cut.inclusive == (weight > 0)))
    return atom if weight > 0 else negation(atom)


def read_input(scanner: Scanner, declared: Collection[str] | None) -> Formula:
    start, name = scanner.position, scanner.name(ENCLOSED_ID)
    scanner.expect(")", "input(bus)")
    if declared is None:
        return Input(name)
    if not declared:
        raise scanner.error(f"input {name[:100]!r} is not declared; list it under `inputs`", start)
    return Input(scanner.known(name, declared, "input", start))


def _green(scanner: Scanner, network: Network) -> Formula:
    return Green(_subject(scanner, network, "link"))


def _phase(scanner: Scanner, network: Network) -> Formula:
    intersection = _subject(scanner, network, "intersection")
    start = scanner.position
    comparison = _comparison(scanner)
    if comparison not in ("==", "!="):
        raise scanner.error("expected == or != and the name of a phase", start)
    start = scanner.position
    phases = network.intersections[intersection].phases
    name = scanner.name(OPEN_ID)
    if name not in phases:
        typed = scanner.text[start : start + 200].lstrip()
        if whole := next((phase for phase in phases if len(phase) > len(name) and typed.startswith(phase)), None):
            raise scanner.error(f'put this name in quotes: "{whole}"', start)
        name = scanner.known(name, phases, f"phase of intersection {intersection!r}:", start)
    atom = Shows(intersection, name)
    return atom if comparison == "==" else Op("!", (atom,))


def _lasts_at_least(state: Formula, steps: int) -> Formula:
    """As in the paper's case study, it binds from each change on, and so leaves step 0 free."""
    return Op("G", (Op("|", (state, Op("X", (negation(state),)), Op("G", (state,), (1, steps)))),))


def _lasts_at_most(state: Formula, steps: int) -> Formula:
    return Op("G", (Op("F", (negation(state),), (0, steps)),))


def _timing(word: str, scanner: Scanner, network: Network) -> Formula:
    """Read `(V, PHASE, n)`, `(V, n)` or `(L, n)`. The id may have its kind in front."""
    usage = f"{word}(INTERSECTION, PHASE, 3), {word}(INTERSECTION, 3) or {word}(LINK, 3)"
    start = scanner.position
    kind, name = _stated_subject(scanner, network)
    scanner.expect(",", usage)
    greens: list[Formula]
    if kind != "link" and _THIRD_ARGUMENT.match(scanner.text, scanner.position):
        name = scanner.known(name, network.intersections, "intersection", start)
        greens = [_showing(name, _phases_of_one(scanner, network, name))]
        scanner.expect(",", usage)
    else:
        if kind:
            name = scanner.known(name, network.links if kind == "link" else network.intersections, kind, start)
        elif name not in network.links and name not in network.intersections:
            name = scanner.known(name, [*network.intersections, *network.links], "intersection or link", start)
        if (kind or _kind_of(name, word, scanner, network)) == "link":
            greens = [Green(name)]
        else:
            greens = [Shows(name, phase) for phase in network.intersections[name].phases]
    scanner.tally.add(_RULE_SIZE * len(greens))
    start, steps = scanner.position, scanner.steps("longer" if word.startswith("min") else "shorter")
    scanner.expect(")", usage)
    if word.startswith("min") and not steps:
        raise scanner.error("a minimum is at least 1 step", start)
    rule = _lasts_at_least if word.startswith("min") else _lasts_at_most
    return conjunction(*(rule(green if word.endswith("green") else negation(green), steps) for green in greens))


def _phases_of_one(scanner: Scanner, network: Network, name: str) -> tuple[str, ...]:
    """Read a phase, or a movement of the signal's rings, which several phases show."""
    start, signal = scanner.position, network.intersections[name]
    phases, movements = signal.phases, signal.movements
    typed = scanner.name(ARGUMENT_ID)
    if typed in movements:
        if typed in phases and typed not in movements[typed]:
            raise scanner.error(f"{shortened(typed)!r} names both a phase and a movement; rename one", start)
        scanner.tally.file_uses += movements[typed] != (typed,)
        return movements[typed]
    return (scanner.known(typed, phases, f"phase of intersection {name!r}:", start),)


def _showing(name: str, phases: Iterable[str]) -> Formula:
    return disjunction(*(Shows(name, phase) for phase in phases))


def _stated_subject(scanner: Scanner, network: Network) -> tuple[str | None, str]:
    """The kind, if one is stated, and the id. A bare id that merely starts with such a word is read whole."""
    start, whole = scanner.position, scanner.name(ARGUMENT_ID)
    stated = _STATED_KIND.match(scanner.text, start)
    if not stated or (not stated["quote"] and (whole in network.links or whole in network.intersections)):
        return None, whole
    scanner.position = stated.end()
    return stated["kind"], scanner.name(ARGUMENT_ID)


def _kind_of(name: str, word: str, scanner: Scanner, network: Network) -> str:
    if name not in network.links or name not in network.intersections:
        return "link" if name in network.links else "intersection"
    kind, other = ("link", "intersection") if word.endswith("red") else ("intersection", "link")
    scanner.tally.warnings.append(
        f"{shortened(name)!r} names both a link and an intersection, and {word} takes the {kind}."
        f" Write {word}({shortened(subject_text(kind, name))}, ...)"
        f" or {word}({shortened(subject_text(other, name))}, ...)."
    )
    return kind


def kinds_read(word: str, text: str, position: int) -> tuple[str, ...]:
    """What the first argument of `word`, at `position` in `text`, may be."""
    if word.endswith(_TIMING_WORDS):
        return ("intersection",) if _THREE_ARGUMENTS.match(text, position) else ("link", "intersection")
    return ("intersection",) if word.endswith(_PHASE_WORDS) else ("input",) if word.endswith("input") else ("link",)


def _max_wait(scanner: Scanner, network: Network) -> Formula:
    """Read `(L, n)`."""
    usage, start = "max_wait(LINK, 12)", scanner.position
    link = scanner.name(ARGUMENT_ID)
    scanner.expect(",", usage)
    link, steps = scanner.known(link, network.links, "link", start), scanner.steps("shorter")
    scanner.expect(")", usage)
    return _lasts_at_most(negation(disjunction(Green(link), at_most(link, ZERO))), steps)


def _phase_order(scanner: Scanner, network: Network) -> Formula:
    """Read `(V, PHASE, PHASE, ...)`, or `(V)` for all of its phases in their order."""
    start = scanner.position
    name = scanner.known(scanner.name(ARGUMENT_ID), network.intersections, "intersection", start)
    phases, order = network.intersections[name].phases, dict[str, None]()
    while scanner.skip(","):
        start = scanner.position
        phase = scanner.known(scanner.name(ARGUMENT_ID), phases, f"phase of intersection {name!r}:", start)
        if phase in order:
            raise scanner.error("a phase has one place in the order; define a copy of it under another name", start)
        order[phase] = None
    scanner.expect(")", "phase_order(INTERSECTION, main, left, side)")
    shown = [Shows(name, phase) for phase in order or phases]
    scanner.tally.add(_RULE_SIZE * len(shown))
    changes = zip(shown, [*shown[1:], shown[0]])
    rules = [disjunction(negation(now), Op("X", (disjunction(now, following),))) for now, following in changes]
    return conjunction(*(Op("G", (rule,)) for rule in (*rules, *[disjunction(*shown)] * (len(shown) < len(phases)))))


def _ring_order(scanner: Scanner, network: Network) -> Formula:
    """Read `(V)`. Each ring shows its movements in their order, and all cross a barrier together."""
    start = scanner.position
    name = _subject(scanner, network, "intersection")
    if not (barriers := network.intersections[name].barriers):
        raise scanner.error(f"intersection {shortened(name)!r} has no `rings`; use phase_order", start)
    rules = [_showing(name, (phase for barrier in barriers for phase in barrier.phases.values()))]
    for barrier, following in zip(barriers, (*barriers[1:], barriers[0])):
        *others, last = barrier.phases.values()
        rules.append(_followed_by(name, [last], [last, next(iter(following.phases.values()))]))
        for ring, movements in enumerate(filter(None, barrier.rings)):
            phases = [[phase for shown, phase in barrier.phases.items() if shown[ring] == each] for each in movements]
            for now, then in zip(phases, [*phases[1:], []]):
                rules.append(_followed_by(name, [phase for phase in now if phase in others], [*now, *then]))
    scanner.tally.add(_RULE_SIZE * len(rules))
    scanner.tally.file_uses += 1
    return conjunction(*(Op("G", (rule,)) for rule in rules if rule != TRUE))


def _followed_by(name: str, phases: Iterable[str], following: Iterable[str]) -> Formula:
    return disjunction(negation(_showing(name, phases)), Op("X", (_showing(name, following),)))


def _rest_in_green(scanner: Scanner, network: Network) -> Formula:
    """Read `(V, PHASE)`. The phase stays while the links that it leaves red are empty."""
    start, usage = scanner.position, "rest_in_green(INTERSECTION, main)"
    name = scanner.known(scanner.name(ARGUMENT_ID), network.intersections, "intersection", start)
    scanner.expect(",", usage)
    phases, rules = _phases_of_one(scanner, network, name), []
    scanner.expect(")", usage)
    for phase in phases:
        red = [link for link in network.incoming[name] if not network.is_green(link, phase)]
        is_quiet = conjunction(Shows(name, phase), *(at_most(link, ZERO) for link in red))
        rules.append(Op("G", (disjunction(negation(is_quiet), Op("X", (Shows(name, phase),))),)))
        scanner.tally.add(_RULE_SIZE + len(red))
    return conjunction(*rules)


WORDS: dict[str, Callable[[Scanner, Network], Formula]] = {
    "queue": _queue,
    "flow": _flow,
    "green": _green,
    "phase": _phase,
    "max_wait": _max_wait,
    "phase_order": _phase_order,
    "ring_order": _ring_order,
    "rest_in_green": _rest_in_green,
    **{word: partial(_timing, word) for word in _TIMING_WORDS},
}
"""Each reads on from just after its opening parenthesis."""
