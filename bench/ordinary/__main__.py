"""Time ordinary problems as whole processes, and write a table for each series into results/tables.md.

Times are in units: the case study's time in the same run. Every controller is verified, which is not timed.
Exits with 1 if a target is missed.
"""

import argparse
import sys
from statistics import median

import yaml

from bench.ordinary.runs import halved, run, town, with_buttons
from bench.study import problems
from bench.towns import KINDS
from symtraffic.files import write_atomically

PAGE = problems.ROOT / "bench" / "results" / "tables.md"
CASES = problems.ROOT / "tests" / "cases" / "ordinary"
SMALL_CASES = ("junction-4-phases", "junction-8-phases", "diamond", "two-signals-settle")
FIRST_SEED = 300  # the solver was tuned on lower seeds


class Series:
    """Each method yields the header of a table, and then its rows."""

    def __init__(self, unit, seeds):
        self._unit, self._seeds, self.missed = unit, seeds, []

    def files(self):
        yield "Problem", "Verdict", "Units"
        cases = {path.stem: yaml.safe_load(path.read_text()) for path in sorted(CASES.glob("*.yaml"))}
        for name in SMALL_CASES[:2]:
            spec = [f"F {line}" if line.startswith("G") else line for line in cases[name]["spec"]]
            cases[f"{name}, with `F G` from every start"] = {**cases[name], "initial": None, "spec": spec}
        for name, data in cases.items():
            typical = sorted((run(data) for _ in range(3)), key=lambda each: each.seconds)[1]
            units = typical.seconds / self._unit
            self._expect(typical.guaranteed and units <= (4 if name.startswith(SMALL_CASES) else 10), name)
            yield name, typical.verdict, f"{units:.1f}"

    def junctions(self):
        yield from self._towns([1], 40, most_units=4, worst_units=20, queue=1.05)

    def towns(self):
        yield from self._towns([4, 9, 30], 10, most_units=20, worst_units=float("inf"), queue=1.1)

    def buttons(self):
        yield "Town of 30 signals", "Guaranteed", "Median units", "Most, as a multiple of the plain town's time"
        plain = [(town("plain", 30, seed)[0], seed) for seed in self._range(10)]
        pairs = [(run(data), run(with_buttons(data, seed))) for data, seed in plain]
        for name, runs in zip(("plain", "with a push button at every signal"), zip(*pairs)):
            most = max(each.seconds / base.seconds for each, (base, _) in zip(runs, pairs))
            won, units = sum(each.guaranteed for each in runs), median(each.seconds for each in runs) / self._unit
            self._expect(won == len(runs) and most <= 2, f"towns {name}")
            yield name, f"{won} of {len(runs)}", f"{units:.1f}", f"{most:.2f}"

    def cities(self):
        yield "Kind", "Units at 100 signals", "Units at 1,000", "Memory at 1,000 (MB)"
        for kind in KINDS:
            small, large = (run(town(kind, signals, FIRST_SEED)[0]) for signals in (100, 1000))
            quick = large.seconds <= min(250 * self._unit, 12 * small.seconds)
            self._expect(small.guaranteed and large.guaranteed and quick, f"{kind} at 1,000 signals")
            units = (f"{each.seconds / self._unit:.0f}" if each.guaranteed else each.verdict for each in (small, large))
            yield kind, *units, f"{large.peak_mb:.0f}"

    def margins(self):
        margins = (0.25, 0.1, 0)
        yield "Kind", *(f"Margin {margin:.0%}" for margin in margins)
        for kind in KINDS:
            shares = (
                [run(town(kind, 30, seed, margin)[0]).guaranteed for seed in self._range(10)] for margin in margins
            )
            yield kind, *(f"{sum(won)} of {len(won)}" for won in shares)

    def lost(self):
        yield "Links", "Problems lost", "Median units", "Most units"
        for signals in (1, 2, 4):
            tight = (halved(town(kind, signals, seed)[0]) for kind in KINDS for seed in self._range(2))
            runs = [(len(data["network"]["links"]), run(data)) for data in tight]
            lost = [(links, each.seconds / self._unit) for links, each in runs if not each.guaranteed and links <= 20]
            if lost:
                links, units = zip(*lost)
                self._expect(max(units) <= 30, f"lost problems of {signals} signals")
                yield f"{min(links)} to {max(links)}", len(lost), f"{median(units):.1f}", f"{max(units):.1f}"

    def _towns(self, sizes, seeds, most_units, worst_units, queue):
        yield "Signals", "Kind", "Guaranteed", "Median units", "Most units", "Mean queue", "The witness's"
        for signals in sizes:
            by_kind = {kind: [run(*town(kind, signals, seed)) for seed in self._range(seeds)] for kind in KINDS}
            by_kind["**all**"] = [each for kind in KINDS for each in by_kind[kind]]
            for kind, runs in by_kind.items():
                won, units = [each for each in runs if each.guaranteed], [each.seconds / self._unit for each in runs]
                ours, witness = median(each.ours for each in won), median(each.witness for each in won)
                times = f"{median(units):.1f}", f"{max(units):.1f}"
                yield signals, kind, f"{len(won)} of {len(runs)}", *times, f"{ours:.2f}", f"{witness:.2f}"
            quick = median(units) <= most_units and max(units) <= worst_units
            self._expect(won == runs and quick and ours <= queue and ours < witness, f"towns of {signals}")

    def _range(self, usual):
        return range(FIRST_SEED, FIRST_SEED + (self._seeds or usual))

    def _expect(self, met, name):
        self.missed += [] if met else [name]


NAMES = ("files", "junctions", "towns", "buttons", "cities", "margins", "lost")


def main(command_line=None):
    return run_series(Series, NAMES, "bench.ordinary", __doc__, command_line)


def run_series(kind, names, module, description, command_line=None):
    parser = argparse.ArgumentParser(prog=f"python -m {module}", description=description)
    parser.add_argument("--only", action="append", choices=names, help="run this series alone")
    parser.add_argument("--seeds", type=int, help="take this many seeds, and leave the page as it is")
    arguments = parser.parse_args(command_line)
    missed = []
    for name in arguments.only or names:
        unit = median(run(problems.case_study()).seconds for _ in range(7))
        series, lines = kind(unit, arguments.seeds), []
        for row in getattr(series, name)():
            lines.append(f"| {' | '.join(map(str, row))} |")
            print(lines[-1], flush=True)
        lines.insert(1, "| --- " * lines[0].count(" |") + "|")
        lines += ["", f"The unit was {unit:.2f} s."]
        print(lines[-1])
        if not arguments.seeds:
            before, start, rest = PAGE.read_text().partition(f"<!-- ordinary:{name} -->\n")
            write_atomically(PAGE, before + start + "\n".join(lines) + "\n" + rest[rest.index("<!-- /ordinary -->") :])
        missed += series.missed
    print(*(f"missed: {name}" for name in missed), sep="\n", file=sys.stderr)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
