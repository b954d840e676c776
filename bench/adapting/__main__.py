"""Measure how free and how good the controllers are, and write a table for each series into results/tables.md.

Exits with 1 if a target is missed.
"""

import sys
from statistics import fmean, median

import yaml

import symtraffic
from bench.adapting.measures import passed_share, queue_ratios
from bench.adapting.problems import with_crossing, with_scaled_bounds
from bench.ordinary.__main__ import Series, run_series
from bench.ordinary.runs import run, town
from bench.study.problems import ROOT
from bench.towns import KINDS

CASES = ROOT / "tests" / "cases"
FILES = [
    *sorted((CASES / "reacting").glob("*.yaml")),
    *(CASES / "missed" / f"{name}.yaml" for name in ("main-or-side", "short-steps")),
]


class AdaptingSeries(Series):
    def freedom(self):
        yield (
            *("Town", "Passed, highest demand", "Passed, 30% of it", "Queue / plan's, random demand"),
            *(
                "Queue / plan's, highest demand",
                "Queue / max-pressure's, eastbound only",
                "The same, east and west only",
            ),
        )
        for kind, signals, seeds in (*((kind, 30, 5) for kind in KINDS), ("plain", 300, 2)):
            rows = []
            for seed in self._range(seeds):
                problem = symtraffic.load(town(kind, signals, seed)[0])
                controller = symtraffic.synthesize(problem).controller
                rows.append(
                    [
                        *(passed_share(problem, controller, load) for load in (1, 0.3)),
                        *queue_ratios(problem, controller),
                    ]
                )
            highest, low, *ratios = zip(*rows)
            is_free = kind != "plain" or (min(highest) >= 0.7 and min(low) >= 0.85)
            self._expect(is_free and max(*ratios[0], *ratios[1]) <= 1.02, f"{kind} {signals} against its plan")
            self._expect(max(map(fmean, ratios[2:])) <= 1.05, f"{kind} {signals} against max-pressure")
            shares = (f"{fmean(each):.0%} ({min(each):.0%})" for each in (highest, low))
            yield f"{kind} {signals}", *shares, *(f"{fmean(each):.2f} ({max(each):.2f})" for each in ratios)

    def reacting(self):
        yield "Problem", "Verdict", "Units", "Tightest bounds, as a share of the file's"
        for path in FILES:
            data = yaml.safe_load(path.read_text())
            typical = sorted((run(data) for _ in range(3)), key=lambda each: each.seconds)[1]
            units = typical.seconds / self._unit
            self._expect(
                typical.guaranteed and units <= (10 if len(data["network"]["intersections"]) <= 9 else 20), path.stem
            )
            lost, won = 0.2, 1.0
            for _ in range(4):
                middle = (lost + won) / 2
                lost, won = (lost, middle) if run(with_scaled_bounds(data, middle)).guaranteed else (middle, won)
            yield path.stem, typical.verdict, f"{units:.1f}", f"{won:.0%}"

    def crossings(self):
        yield "Town of 30 signals", "Guaranteed", "Median units"
        runs = [run(with_crossing(town("plain", 30, seed)[0], "v2_2")) for seed in self._range(10)]
        self._expect(all(each.guaranteed for each in runs), "level crossings")
        units = median(each.seconds for each in runs) / self._unit
        yield "with a level crossing", f"{sum(each.guaranteed for each in runs)} of {len(runs)}", f"{units:.1f}"


if __name__ == "__main__":
    sys.exit(run_series(AdaptingSeries, ("freedom", "reacting", "crossings"), "bench.adapting", __doc__))
