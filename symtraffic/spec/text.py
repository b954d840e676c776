"""Formulas as text that parses back."""

import re
from fractions import Fraction

from symtraffic.model.numbers import number_text
from symtraffic.spec.formula import FALSE, TRUE, Atom, FlowBelow, Formula, Green, Input, Op, QueueBelow, Shows, SumBelow
from symtraffic.spec.sums import opposite
from symtraffic.spec.units import StreetUnits

_PLAIN_ID = re.compile(r"[-\w.:#]*\w")
_BARE = StreetUnits()


def id_text(name: str) -> str:
    """The id of a link, an intersection or a phase, in quotes if a formula needs them."""
    return name if _PLAIN_ID.fullmatch(name) else quoted_id(name)


def quoted_id(name: str) -> str:
    return '"' + re.sub(r'["\\]', r"\\\g<0>", name) + '"'


def subject_text(kind: str, name: str) -> str:
    """The first argument of a timing rule, where the id alone could be a link's or an intersection's."""
    return f"{kind} {quoted_id(name)}"


def formula_text(formula: Formula, units: StreetUnits = _BARE) -> str:
    if not isinstance(formula, Op):
        return _atom_text(formula, units, negated=False)
    if not formula.operands:
        return {TRUE: "true", FALSE: "false"}[formula]
    if formula.operator in "&|URW":
        return f" {formula.operator} ".join(_operand_text(operand, units) for operand in formula.operands)
    (operand,) = formula.operands
    if formula.operator == "!":
        if isinstance(operand, Op):
            return "!" + _operand_text(operand, units)
        return _atom_text(operand, units, negated=True)
    operator: str = formula.operator
    if formula.steps:
        first, last = (units.exact(end, "time") if end else "0" for end in formula.steps)
        operator = f"X[{first}]" if first == last else f"{operator}[{first}:{last}]"
    return f"{operator} {_operand_text(operand, units)}"


def _operand_text(formula: Formula, units: StreetUnits) -> str:
    text = formula_text(formula, units)
    return f"({text})" if isinstance(formula, Op) and len(formula.operands) > 1 else text


def _atom_text(atom: Atom, units: StreetUnits, *, negated: bool) -> str:
    if isinstance(atom, Green):
        return f"{'!' * negated}green({id_text(atom.link)})"
    if isinstance(atom, Shows):
        return f"phase({id_text(atom.intersection)}) {'!=' if negated else '=='} {id_text(atom.phase)}"
    if isinstance(atom, Input):
        return f"{'!' * negated}input({id_text(atom.name)})"
    if isinstance(atom, SumBelow) and atom.terms[0][1] < 0:
        atom, negated = opposite(atom), not negated
    comparison = (">" if negated else "<") + ("=" if atom.cut.inclusive != negated else "")
    return f"{amount_text(atom)} {comparison} {threshold_text(atom, atom.cut.value, units)}"


def threshold_text(atom: QueueBelow | SumBelow | FlowBelow, value: Fraction, units: StreetUnits) -> str:
    """A value of the atom's amount. A sum is a length only if a vehicle is equally long on all its links."""
    if not isinstance(atom, SumBelow):
        return units.exact(value, "queue" if isinstance(atom, QueueBelow) else "flow", atom.link)
    is_even = len({units.lanes.get(link) for link, _ in atom.terms}) == 1
    return units.exact(value, "queue", atom.terms[0][0]) if is_even else number_text(value)


def amount_text(atom: QueueBelow | SumBelow | FlowBelow) -> str:
    """What the atom compares with a number."""
    if not isinstance(atom, SumBelow):
        return f"{'queue' if isinstance(atom, QueueBelow) else 'flow'}({id_text(atom.link)})"
    terms = (
        f"{'+' if weight > 0 else '-'} {f'{number_text(abs(weight))}*' * (abs(weight) != 1)}queue({id_text(link)})"
        for link, weight in atom.terms
    )
    return " ".join(terms).removeprefix("+ ")
