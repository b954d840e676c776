"""The parts of results/tables.md that come from the CSV files."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal

from bench.study.curves import CURVES, ENGINES
from bench.study.problems import grid_shape
from bench.study.rows import OK, Row, disagreements
from bench.study.targets import Target, targets

_BLOCK = re.compile(r"(<!-- study:(\w+) -->\n).*?(<!-- /study -->)", re.DOTALL)
_NOTHING = "Not measured yet."
_COLUMNS = {
    "boxes": "Boxes",
    "parts": "Parts",
    "process": "Process (s)",
    "peak_mb": "Memory (MB)",
    "load": "Reading (s)",
    "abstraction": "Abstraction (s)",
    "product": "Product (s)",
    "game": "Game (s)",
    "strategy": "Strategy (s)",
    "save": "Saving (s)",
    "bdd_nodes": "BDD nodes",
    "controller_bytes": "Controller (bytes)",
    "controller_load": "Controller load (s)",
    "step": "Step (s)",
    "verify": "Verify (s)",
}
_STAGES = ("abstraction", "product", "game", "strategy")
_CONTROLLER = ("controller_bytes", "controller_load", "step")


def filled(page: str, series: Mapping[str, Sequence[Row]], machine: str) -> str:
    """`page`, with what lies between each pair of markers written anew."""
    curves = [row for curve in CURVES for row in series[curve.name]]
    games = [row for row in series["targets"] if not row.problem.startswith(("composed ", "file "))]
    cities = [row for row in series["targets"] if row not in games]
    blocks = {
        "machine": machine,
        "agreement": _agreement(curves),
        "reach": _reach(curves),
        "explicit": _explicit_wins(curves),
        "largest": _largest(series["largest"]),
        "games": _runs(games, ("boxes", "process", "peak_mb", "game", *_CONTROLLER, "verify")),
        "cities": _runs(cities, ("parts", "process", "peak_mb", "load", *_CONTROLLER, "verify")),
        "targets": _targets(series["targets"]),
    }
    return _BLOCK.sub(lambda block: f"{block[1]}{blocks[block[2]]}\n{block[3]}", page)


def _agreement(rows: Sequence[Row]) -> str:
    if differing := disagreements(rows):
        return f"**The engines disagree on {', '.join(differing)}.**"
    shared = sum(count > 1 for count in Counter(row.name for row in rows if row.verdict).values())
    return f"The engines agree on all {shared} problems that more than one of them decided." if shared else _NOTHING


def _reach(rows: Sequence[Row]) -> str:
    """Each engine's largest problem in each series."""
    last = {(row.problem, row.engine): row for row in rows if row.verdict}
    columns = ("boxes", *_STAGES, "peak_mb", "bdd_nodes", *_CONTROLLER)
    lines = [[row.name, row.engine, *(_number(getattr(row, key)) for key in columns)] for row in last.values()]
    return _table(["Problem", "Engine", *map(_COLUMNS.get, columns)], lines)


def _explicit_wins(rows: Sequence[Row]) -> str:
    times = {(row.name, row.engine): row.deciding for row in rows if row.verdict}
    lines = [
        [name, *(_number(times.get((name, each))) for each in ENGINES)]
        for (name, engine), seconds in times.items()
        if engine == "explicit" and seconds < times.get((name, "symbolic"), float("inf"))
    ]
    if not lines:
        return "It decided none of these problems faster than the symbolic engine." if times else _NOTHING
    table = _table(["Problem", *(f"{engine} (s)" for engine in ENGINES)], lines)
    return f"It decided these problems faster than the symbolic engine:\n\n{table}"


def _largest(rows: Sequence[Row]) -> str:
    shown = []
    for problem in dict.fromkeys(row.problem for row in rows):
        probes = sorted((row for row in rows if row.problem == problem), key=lambda row: row.size)
        shown += [row for row in probes if row.status == OK][-1:] + [row for row in probes if row.status != OK][:1]
    return _runs(shown, ("boxes", "process", "peak_mb", *_STAGES, "save"))


def _runs(rows: Iterable[Row], columns: Sequence[str]) -> str:
    lines = [[_title(row), _outcome(row), *(_number(getattr(row, key)) for key in columns)] for row in rows]
    return _table(["Problem", "Outcome", *map(_COLUMNS.get, columns)], lines)


def _title(row: Row) -> str:
    return "one-way grid, {} x {}".format(*grid_shape(row.size)) if row.problem == "one-way-grid" else row.name


def _outcome(row: Row) -> str:
    return "; ".join(filter(None, (row.verdict, row.note)))


def _targets(rows: Sequence[Row]) -> str:
    by_name = {row.name: row for row in rows}
    lines = [_target(target, target.ratio(by_name)) for target in targets(rows) if target.name in by_name]
    return _table(["Problem", "Figure", "As a multiple of", "Measured", "Target", "Met"], lines)


def _target(target: Target, ratio: float | None) -> list[str]:
    unit = f"{target.reference}: {target.reference_field}" if target.reference else ""
    bounds = f"{target.least:g} to {target.factor:g}" if target.least else f"at most {target.factor:g}"
    met = ratio is not None and target.least <= ratio <= target.factor
    figure = target.field if target.reference else _COLUMNS[target.field].lower().replace("mb", "MB")
    return [target.name, figure, unit, _number(ratio), bounds, "yes" if met else "**no**"]


def _table(header: Sequence[str], lines: Sequence[Sequence[str]]) -> str:
    if not lines:
        return _NOTHING
    rule = ["---"] * len(header)
    return "\n".join(f"| {' | '.join(cell.replace('|', '/') for cell in line)} |" for line in (header, rule, *lines))


def _number(value: float | None) -> str:
    if value is None:
        return ""
    if value >= 10**7:
        return f"{Decimal(value):.1e}".replace("+", "")
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}" if value >= 1 else f"{Decimal(f'{value:.2g}'):f}"
