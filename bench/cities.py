"""Time a default `symtraffic run` of large towns beside an older checkout, and write the tables of results/tables.md.

Exits with 1 if a target is missed. They are in wall-clock time, so leave the machine idle.
"""

import argparse
import json
import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from bench.ordinary.__main__ import FIRST_SEED, PAGE
from bench.study.problems import ROOT
from bench.study.process import MEMORY_CAP_MB, run_module
from bench.towns import town
from symtraffic.files import write_atomically

SPEED_UP = 3
CITY_SECONDS, CITY_GROWTH = 120, 12  # to guarantee and verify 10,000 signals; times what 1,000 take
CAP_SECONDS = 900


class Runs:
    """`beside` and `growth` each yield the header of a table, and then its rows."""

    def __init__(self, folder, old, seed):
        self._folder, self._old, self._seed, self.missed = folder, old, seed, []
        # Both checkouts are compiled once, as an installed package is.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = str(folder / "compiled")
        for root in filter(None, (ROOT, old)):
            self._run("surge", 9, root)

    def beside(self):
        yield "Town", "Signals", "Older (s)", "Now (s)", "Speed-up", "Older CPU (s)", "CPU now (s)"
        for kind in ("plain", "surge"):
            for signals in (600, 1000):
                old, new = (self._run(kind, signals, root) for root in (self._old, ROOT))
                self._expect(old.seconds >= SPEED_UP * new.seconds, f"the speed-up on {kind} {signals}")
                figures = old.seconds, new.seconds, old.seconds / new.seconds, old.cpu_seconds, new.cpu_seconds
                yield kind, f"{signals:,}", *(f"{each:.1f}" for each in figures)

    def growth(self):
        yield "Signals", "Time (s)", "CPU (s)", "Memory (MB)"
        small, large = (self._run("plain", signals, ROOT, "report=false") for signals in (1000, 10_000))
        self._expect(large.seconds <= CITY_SECONDS and large.peak_mb <= MEMORY_CAP_MB, "10,000 signals")
        self._expect(large.seconds <= CITY_GROWTH * small.seconds, "the growth from 1,000 signals")
        for signals, run in (("1,000", small), ("10,000", large)):
            yield signals, f"{run.seconds:.1f}", f"{run.cpu_seconds:.1f}", f"{run.peak_mb:,.0f}"

    def _run(self, kind, signals, root, *settings):
        file = self._folder / f"{kind}-{signals}.yaml"
        if not file.exists():
            data, _ = town(kind, signals, self._seed)
            file.write_text(yaml.dump(data, Dumper=yaml.CSafeDumper, sort_keys=False, default_flow_style=None))
        with TemporaryDirectory() as out:
            command = "run", file, *settings, "--out", out
            finished = run_module("symtraffic", *command, cap=CAP_SECONDS, root=root, shares=True)
            summary = json.loads(Path(out, "summary.json").read_text())
            is_whole = bool(settings) or Path(out, "report.html").exists()
        self._expect(summary["verdict"] == "guaranteed" and summary["verified"] and is_whole, f"{file.stem} in {root}")
        return finished

    def _expect(self, met, name):
        self.missed += [] if met else [name]


def main(command_line=None):
    parser = argparse.ArgumentParser(prog="python -m bench.cities", description=__doc__)
    parser.add_argument("old", nargs="?", type=Path, help="the older checkout; without it, only the growth is measured")
    parser.add_argument("--seed", type=int, help="take this seed, and leave the page as it is")
    arguments = parser.parse_args(command_line)
    with TemporaryDirectory() as folder:
        runs = Runs(Path(folder), arguments.old, FIRST_SEED if arguments.seed is None else arguments.seed)
        for series in (runs.beside, runs.growth) if arguments.old else (runs.growth,):
            lines = []
            for row in series():
                lines.append(f"| {' | '.join(row)} |")
                print(lines[-1], flush=True)
            lines.insert(1, "| --- " * lines[0].count(" |") + "|")
            if arguments.seed is None:
                before, start, rest = PAGE.read_text().partition(f"<!-- cities:{series.__name__} -->\n")
                write_atomically(
                    PAGE, before + start + "\n".join(lines) + "\n" + rest[rest.index("<!-- /cities -->") :]
                )
    print(*(f"missed: {name}" for name in runs.missed), sep="\n", file=sys.stderr)
    return 1 if runs.missed else 0


if __name__ == "__main__":
    sys.exit(main())
