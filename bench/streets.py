"""Measure the arterials with lost time and travel time, and write a table for each series into results/tables.md.

Queues come from the reference run of bench/arterials.py. Exits with 1 if a target is missed.
"""

import re
import sys
from random import Random
from statistics import fmean, median

import symtraffic
from bench import arterials
from bench.ordinary.__main__ import Series, run_series
from bench.ordinary.runs import run
from symtraffic.spec.monitor import judge
from symtraffic.verify.checker import verify


def in_seconds(data, plan):
    """The same street and plan in steps of 1 s."""
    links = {
        name: link
        | {"saturation_flow": link["saturation_flow"] / 2}
        | {key: 2 * link[key] for key in ("lost_time", "travel_time") if key in link}
        for name, link in data["network"]["links"].items()
    }
    spec = [re.sub(r", (\d+)\)", lambda steps: f", {2 * int(steps[1])})", line) for line in data["spec"]]
    demand = [{name: flow / 2 for name, flow in data["demand"][0].items()}]
    cycles = {
        name: {
            "phases": [{at: 2 * n for at, n in stage.items()} for stage in each["phases"]],
            "offset": 2 * each["offset"],
        }
        for name, each in plan.items()
    }
    return data | {
        "network": data["network"] | {"time_step": 1, "links": links},
        "demand": demand,
        "spec": spec,
    }, cycles


def shielded(controller, propose):
    memory = controller.start()

    def policy(step, queues):
        nonlocal memory
        phases, memory = controller.shield(memory, queues, propose(step))
        return phases

    return policy


def mean_queue(data, policy, share, steps):
    arrivals = {name: share * flow for name, flow in data["demand"][0].items()}
    return fmean(sum(queues.values()) for queues, _ in arterials.run(data, policy, lambda _: arrivals, steps))


def keeps_every_line(data, controller, rng, steps):
    """Each signal is asked for one phase for long stretches, and each entry goes from its most to nothing and back."""
    signals, highest, wishes, arrivals = data["network"]["intersections"], data["demand"][0], {}, {}

    def stubborn(step):
        changing = (name for name in signals if not step or rng.random() < 0.01)
        wishes.update({name: rng.choice(list(signals[name]["phases"])) for name in changing})
        return wishes

    def hostile(step):
        changing = (name for name in highest if not step or rng.random() < 0.03)
        arrivals.update({name: highest[name] * (rng.random() < 0.8) for name in changing})
        return arrivals

    trace = list(arterials.run(data, shielded(controller, stubborn), hostile, steps))
    rounded = [({name: round(queue, 9) for name, queue in queues.items()}, phases) for queues, phases in trace]
    problem = symtraffic.load(data)
    return all(judge(line.formula, problem.network, rounded).broken_at is None for line in problem.spec)


class StreetSeries(Series):
    def given(self):
        yield "Signals", "Step", "Guaranteed", "Proved over the longest queue: least", "Most"
        for signals, seconds in ((signals, seconds) for signals in (1, 4, 20) for seconds in (2, 1)):
            ratios, won = [], []
            for seed in self._range(3):
                data, plan = arterials.arterial(signals, seed)
                data, plan = (data, plan) if seconds == 2 else in_seconds(data, plan)
                result = symtraffic.synthesize(problem := symtraffic.load(data | {"plan": plan}))
                won.append(result.verdict == "guaranteed" and verify(problem, result.controller).passed)
                steps, highest = len(problem.plan["J0"]) * (20 + signals), data["demand"][0]
                longest = arterials.longest_queues(data, arterials.following(plan), lambda _, at=highest: at, steps)
                ratios += (float(result.proved_queues[name]) / queue for name, queue in longest.items())
            self._expect(all(won) and 1 - 1e-9 <= min(ratios) <= max(ratios) <= 1.05, f"given plans of {signals}")
            yield signals, f"{seconds} s", f"{sum(won)} of {len(won)}", f"{min(ratios):.3f}", f"{max(ratios):.3f}"

    def arterials(self):
        yield (
            *("Signals", "Guaranteed", "Median units", "Most units", "Hostile runs that keep every line"),
            *("Queue / witness's, highest demand", "The same, 30% of it"),
        )
        for signals in (1, 3, 8, 20):
            runs, kept, ratios, steps = [], [], {1: [], 0.3: []}, 300 + 10 * signals
            for seed in self._range(10):
                data, plan = arterials.arterial(signals, seed)
                runs.append(run(data))
                if controller := runs[-1].controller:
                    kept.append(keeps_every_line(data, controller, Random(seed), steps))
                    for share, found in ratios.items():
                        ours = mean_queue(data, shielded(controller, lambda _: {}), share, steps)
                        found.append(ours / mean_queue(data, arterials.following(plan), share, steps))
            won, units = sum(each.guaranteed for each in runs), [each.seconds / self._unit for each in runs]
            is_better = max(ratios[1]) < 1 and max(ratios[0.3]) <= 0.8
            self._expect(won == len(runs) == sum(kept) and max(units) <= 40 and is_better, f"arterials of {signals}")
            yield (
                *(signals, f"{won} of {len(runs)}", f"{median(units):.1f}", f"{max(units):.1f}", sum(kept)),
                *(f"{fmean(each):.2f} ({max(each):.2f})" for each in ratios.values()),
            )


if __name__ == "__main__":
    sys.exit(run_series(StreetSeries, ("given", "arterials"), "bench.streets", __doc__))
