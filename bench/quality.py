#!/usr/bin/env python3
"""How well the controller serves random traffic, beside plain max-pressure and every equal-split fixed plan.

    python -m bench.quality             the case study and `arterial 2`
    python -m bench.quality --grid 32   `grid 32`, against the plan of two steps a phase

Prints Markdown. Exits with 1 if the controller misses a target.
"""

import argparse
import statistics
import sys
from dataclasses import dataclass
from pathlib import Path

import yaml

import symtraffic
from bench.study import problems
from symtraffic.config.loader import load_text
from symtraffic.simulate.arrivals import drawn_arrivals
from symtraffic.simulate.closed_loop import run_policy, starting_queues
from symtraffic.simulate.policies import Controlled, FixedTime, MaxPressure
from symtraffic.simulate.review import Reviewer
from symtraffic.simulate.traffic import QueueModel

CASE_STUDY = Path(__file__).parent.parent / "configs" / "corridor.yaml"
MARGIN = 1.15  # over plain max-pressure's mean queue


@dataclass(frozen=True)
class Row:
    """One policy: means over the seeds, and the numbers of runs that went wrong."""

    policy: str
    mean_queue: float
    turned_away: float
    broken: int
    doubtful: int
    outside: int


def family(name, size):
    return load_text(yaml.safe_dump(problems.family(name, size), sort_keys=False), name=f"{name} {size}")


def measure(problem, policies, seeds, steps):
    traffic, reviewer = QueueModel(problem.network), Reviewer(problem)
    start = starting_queues(problem, "low", 0)
    demands = [drawn_arrivals(problem, steps, seed) for seed in range(seeds)]
    for policy in policies:
        reviews = [reviewer.review(run_policy(problem.network, traffic, policy, start, each)) for each in demands]
        yield Row(
            policy.name,
            statistics.fmean(review.trace.metrics.mean_queue for review in reviews),
            statistics.fmean(review.trace.metrics.turned_away for review in reviews),
            sum(review.count("broken") > 0 for review in reviews),
            sum(review.count("doubtful") > 0 for review in reviews),
            sum(bool(review.trace.recovering) for review in reviews),
        )


def compare(problem, holds, seeds, steps, margin=None):
    """Print the table of one problem, and return whether the controller met the targets."""
    result = symtraffic.synthesize(problem)
    print(f"\n{problem.name}: {result.verdict}; {seeds} seeds of {steps} steps\n")
    if result.verdict != "guaranteed":
        return False
    policies = [Controlled(result.controller), MaxPressure(), *map(FixedTime, holds)]
    ours, pressure, *plans = rows = list(measure(problem, policies, seeds, steps))
    print("| Policy | Mean total queue | Turned away a run | Runs that break the spec | Runs with a goal in doubt |")
    print("|---|--:|--:|--:|--:|")
    for row in rows:
        print(f"| {row.policy} | {row.mean_queue:.1f} | {row.turned_away:.1f} | {row.broken} | {row.doubtful} |")
    targets = {
        "never breaks the spec or leaves the guarantee": not ours.broken and not ours.outside,
        "below every fixed plan": all(ours.mean_queue < plan.mean_queue for plan in plans),
    }
    if margin:
        ratio = ours.mean_queue / pressure.mean_queue
        targets[f"at most {margin} times max-pressure ({ratio:.3f})"] = ratio <= margin
    print("", *(f"- {target}: {'yes' if met else 'NO'}" for target, met in targets.items()), sep="\n")
    return all(targets.values())


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--grid", type=int, metavar="N", help="measure `grid N` instead")
    parser.add_argument("--seeds", type=int, help="default: 20, or 2 for a grid")
    parser.add_argument("--steps", type=int, default=240, help="default: 240, an hour")
    arguments = parser.parse_args(argv)
    if arguments.grid:
        met = [compare(family("grid", arguments.grid), [2], arguments.seeds or 2, arguments.steps)]
    else:
        problems = symtraffic.load(CASE_STUDY), family("arterial", 2)
        met = [compare(problem, range(1, 9), arguments.seeds or 20, arguments.steps, MARGIN) for problem in problems]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
