"""`symtraffic sweep`: a grid of overrides, or a bisection, into a table and a plot."""

import argparse
import itertools
import math
import sys
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path

from symtraffic.cli.folder import output_folder
from symtraffic.cli.terminal import (
    BAD_INPUT,
    INTERNAL_ERROR,
    LIMIT_REACHED,
    NOT_GUARANTEED,
    SUCCESS,
    Progress,
    print_warnings,
)
from symtraffic.config.loader import load_text
from symtraffic.config.node import YamlNode
from symtraffic.config.source import read_source
from symtraffic.errors import InputError
from symtraffic.files import write_together
from symtraffic.problem import Problem
from symtraffic.sweep.bisection import Border, Range, bisect, default_tolerance
from symtraffic.sweep.plot import plot_svg
from symtraffic.sweep.points import FAILURES, Point, Setting, Source, Sweep, setting_text
from symtraffic.sweep.table import csv_text, table
from symtraffic.text import shortened, table_lines

TABLE, PLOT, STORE = "sweep.csv", "sweep.svg", "points"
MAX_POINTS = 100_000

_EXIT_CODES = {"error": INTERNAL_ERROR, "bad_input": BAD_INPUT, "limit": LIMIT_REACHED}  # the gravest first


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the problem file")
    parser.add_argument(
        "overrides", nargs="*", default=[], metavar="KEY=V1,V2,...", help="values to try; a single one holds throughout"
    )
    parser.add_argument("--bisect", metavar="KEY=LOW:HIGH", help="find the value of KEY at which the guarantee ends")
    parser.add_argument("--tolerance", metavar="T", help="of --bisect (default: about a hundredth of the range)")
    parser.add_argument("--out", type=Path, metavar="DIR", help="where results go (default: out/<name of FILE>-sweep)")


def execute(arguments: argparse.Namespace) -> int:
    span = _range(arguments.bisect, arguments.tolerance)
    fixed, axes = _grid(arguments.overrides, span)
    bases = [tuple(zip(axes, values)) for values in itertools.product(*axes.values())]
    text, warnings = read_source(arguments.file)
    source = Source(text, str(arguments.file), fixed)
    settings = [span.at(base, end) for base in bases for end in (span.low, span.high)] if span else bases
    problem = _first_valid(source, settings)
    folder = arguments.out or Path("out", f"{arguments.file.stem}-sweep")
    sweep = Sweep(source, problem.solver, folder / STORE, Progress())
    with output_folder(folder, (TABLE, PLOT), arguments.file):
        print_warnings([*warnings, *problem.warnings])
        try:
            sweep.solve(settings)
            borders = bisect(sweep, bases, span) if span else {}
        finally:  # an interrupted sweep shows what it has
            points, columns = _in_order(sweep.points, bases, span)
            if points:
                _print_table(points)
                write_together(folder, {PLOT: plot_svg(arguments.file.stem, points, columns), TABLE: csv_text(points)})
    if span:
        print(*(_border_line(base, border, span, points) for base, border in borders.items()), sep="\n")
    if sweep.reused:
        print(f"{sweep.reused} of {len(points)} points were reused from an earlier run.")
    print(f"table: {folder / TABLE}\nplot:  {folder / PLOT}")
    verdicts = {point.verdict for point in points.values()}
    otherwise = NOT_GUARANTEED if span and "guaranteed" not in verdicts else SUCCESS
    return next((code for failure, code in _EXIT_CODES.items() if failure in verdicts), otherwise)


def _range(option: str | None, tolerance: str | None) -> Range | None:
    if option is None:
        if tolerance is not None:
            raise InputError("--tolerance goes with --bisect KEY=LOW:HIGH. Add that, or remove it.")
        return None
    key, _, ends = option.partition("=")
    if not key or ends.count(":") != 1:
        raise InputError(f"--bisect {shortened(option)}: write it as KEY=LOW:HIGH, for example params.limit=10:40.")
    (low, low_unit), (high, unit) = sorted(
        (YamlNode(end, (), "--bisect", None).with_unit() for end in ends.split(":")), key=lambda end: end[0]
    )
    if low_unit != unit and (low or low_unit):
        raise InputError(f"--bisect {shortened(option)}: give both ends the same unit, as in 600veh/h:900veh/h.")
    if low == high:
        raise InputError(f"--bisect {option}: the range is a single value. Widen it.")
    if tolerance is None:
        return Range(key.strip(), low, high, default_tolerance(low, high), unit)
    node = YamlNode(tolerance, (), "--tolerance", None)
    grain, grain_unit = node.with_unit()
    if grain_unit not in (None, unit):
        raise node.error("give it in the unit of the range.")
    return Range(key.strip(), low, high, node.above_zero(grain), unit)


def _grid(overrides: Sequence[str], span: Range | None) -> tuple[tuple[str, ...], dict[str, list[str]]]:
    """The overrides that hold at every point, and the values of the keys that vary."""
    given: dict[str, list[str]] = {}
    for override in overrides:
        key, _, text = (part.strip() for part in override.partition("="))
        if not (key and all(values := _split(text))):
            raise InputError(f"{shortened(override)!r}: write it as KEY=V1,V2,..., with no empty value.")
        if key in given or (span and key == span.key):
            raise InputError(f"{shortened(key)} is given twice. Give all its values in one place.")
        given[key] = list(dict.fromkeys(values))
    axes = {key: values for key, values in given.items() if len(values) > 1} or ({} if span else given)
    if not (axes or span):
        raise InputError("there is nothing to sweep. Give KEY=V1,V2,... or --bisect KEY=LOW:HIGH.")
    if math.prod(map(len, axes.values())) > MAX_POINTS:
        raise InputError(f"a sweep has at most {MAX_POINTS:,} points. Give fewer values.")
    return tuple(f"{key}={values[0]}" for key, values in given.items() if key not in axes), axes


def _split(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    values, depth, quote = [""], 0, ""
    for letter in text:
        if quote:
            quote = "" if letter == quote else quote
        elif letter in "'\"" and values[-1].rstrip()[-1:] in "[{,:":
            quote = letter
        elif letter == "," and depth == 0:
            values.append("")
            continue
        else:
            depth += (letter in "([{") - (letter in ")]}")
        values[-1] += letter
    return [value.strip() for value in values]


def _first_valid(source: Source, settings: Sequence[Setting]) -> Problem:
    """One bad point must not stop the others, but a mistake in the file or a key should stop the sweep at once."""
    errors = []
    for setting in dict.fromkeys([*settings[:: 1 + len(settings) // 10], settings[-1]]):
        try:
            return load_text(source.text, source.at(setting).overrides, source.name)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _in_order(
    points: Mapping[Setting, Point], bases: Sequence[Setting], span: Range | None
) -> tuple[dict[Setting, Point], list[str]]:
    """The points in the order of the command line, and the values of the last key."""
    if span is None:
        columns = list(dict.fromkeys(base[-1][1] for base in bases))
        return {base: points[base] for base in bases if base in points}, columns
    rank = {base: at for at, base in enumerate(bases)}
    ordered = sorted(points, key=lambda setting: (rank[setting[:-1]], _number(setting[-1][1])))
    columns = sorted({setting[-1][1] for setting in points}, key=_number)
    return {setting: points[setting] for setting in ordered}, columns


def _number(value: str) -> Fraction:
    """Of a value that a bisection tried."""
    return Fraction(value.partition(" ")[0])


def _print_table(points: Mapping[Setting, Point]) -> None:
    print(*table_lines(row[:-1] for row in table(points)), sep="\n")  # the notes are too long for a terminal
    for setting, point in points.items():
        if point.verdict in FAILURES:
            print(f"{setting_text(setting)}: {point.note}", file=sys.stderr)


def _border_line(base: Setting, border: Border, span: Range, points: Mapping[Setting, Point]) -> str:
    start = f"{setting_text(base)}: " if base else ""
    if border.won is None or border.lost is None:
        which = "Neither end of the range is" if border.won is None else "Both ends of the range are"
        return f"{start}{which} guaranteed. Widen the range of {span.key}."
    direction = "up" if border.won < border.lost else "down"
    beyond = points[span.at(base, border.lost)].verdict
    won, lost = span.text(border.won), span.text(border.lost)
    return f"{start}guaranteed {direction} to {span.key}={won}; at {lost} the outcome is {beyond}"
