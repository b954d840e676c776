"""The phrases that explanations share."""

from collections.abc import Iterable, Sequence

from symtraffic.model.network import Network
from symtraffic.model.run import Run
from symtraffic.problem import Problem
from symtraffic.spec.formula import Formula, atoms, intersections_of, links_of, typed_number
from symtraffic.spec.units import StreetUnits
from symtraffic.text import listed, table_lines

_MOST_QUOTED = 12
_LONGEST_LINE = 200
_MOST_COLUMNS = 4
_MOST_ROWS = 16


def named(noun: str, names: Sequence[str]) -> str:
    """`link 1`, or `links 1, 2 and 3`."""
    return f"{noun}{'s' * (len(names) != 1)} {listed(names, word='and')}"


def quoted_lines(problem: Problem, positions: Sequence[int]) -> str:
    """Each spec line on a row of its own, after a line break."""
    rows = []
    for position in positions[:_MOST_QUOTED]:
        line = problem.spec[position]
        text = line.text if len(line.text) <= _LONGEST_LINE else line.text[:_LONGEST_LINE] + "..."
        place = f" (file line {line.line})" if line.line else ""
        rows.append(f"\n  spec {typed_number(problem.spec, position)}{place}: {text}")
    return "".join(rows) + (f"\n  and {len(positions) - len(rows)} more" if len(positions) > len(rows) else "")


def places(network: Network, formulas: Iterable[Formula]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The links and the intersections that `formulas` concern."""
    found = [atom for formula in formulas for atom in atoms(formula)]
    links = dict.fromkeys(link for atom in found for link in links_of(atom))
    heads = (name for atom in found for name in intersections_of(atom, network))
    return tuple(links), tuple(dict.fromkeys(heads))


def where(links: Sequence[str], intersections: Sequence[str]) -> str:
    phrases = [named(noun, names) for noun, names in (("link", links), ("intersection", intersections)) if names]
    return f"This concerns {' at '.join(phrases)}." if phrases else ""


def paragraphs(*texts: str) -> str:
    return "\n".join(filter(None, texts))


def describe_run(run: Run, links: Sequence[str], intersections: Sequence[str], units: StreetUnits) -> str:
    """The run as a table, on the links and intersections concerned."""
    first = run.steps[0]
    links = [link for link in links or first.queues if link in first.queues][:_MOST_COLUMNS]
    signals = [name for name in intersections or first.signals if name in first.signals][:_MOST_COLUMNS]
    inputs = list(first.inputs)[:_MOST_COLUMNS]
    rows = [
        [
            "step",
            *(units.titled(f"queue({link})", link) for link in links),
            *(f"input({name})" for name in inputs),
            *(f"phase({name})" for name in signals),
        ]
    ]
    for number, step in enumerate(run.steps):
        ends = ([end / units.scale("queue", link) for end in step.queues[link]] for link in links)
        spans = ("..".join(dict.fromkeys(f"{float(end):g}" for end in pair)) for pair in ends)
        events = ("on" if step.inputs[name] else "off" for name in inputs)
        rows.append([str(number), *spans, *events, *(step.signals[name] for name in signals)])
    if len(rows) > _MOST_ROWS:
        rows[_MOST_ROWS // 2 : -_MOST_ROWS // 2] = [["..."] * len(rows[0])]
    table = "".join(f"\n  {line}" for line in table_lines(rows))
    ending = (
        "Its last step breaks the spec" if run.loop_start is None else f"It repeats from step {run.loop_start} for ever"
    )
    truth = (
        "It replays on the true dynamics"
        if run.real
        else "No replay on the true dynamics was found, so it may exist only in the abstraction"
    )
    return f"Here is a run on which the demand wins. {ending}. {truth}.{table}"
