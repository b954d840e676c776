"""The problem that the fitted junctions make together."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from symtraffic.model.demand import Demand
from symtraffic.model.network import Intersection, Link, Network, equal_shares
from symtraffic.model.numbers import ZERO, Interval
from symtraffic.problem import Problem, SolverSettings
from symtraffic.spec.formula import SpecLine
from symtraffic.spec.parse import parse_formula
from symtraffic.sumo.importing.bounds import INITIAL_QUEUE
from symtraffic.sumo.importing.junction import Facts, Junction
from symtraffic.sumo.importing.starter_spec import starter_spec
from symtraffic.sumo.running.wiring import LinkWiring, SignalWiring, Wait, Wiring
from symtraffic.synthesis.pipeline import decide
from symtraffic.synthesis.progress import Observer
from symtraffic.synthesis.result import Result

ENDLESS = Fraction(100_000)  # vehicles: more than any queue
REACH_SECONDS = 5.0  # a vehicle counts in a queue once it is this close to it, or a step if that is longer


@dataclass(frozen=True)
class Model:
    facts: Facts
    junctions: Mapping[str, Junction]
    links: Mapping[str, Link]  # each with the capacity of its road
    demand: Mapping[str, tuple[Fraction, Fraction]]  # by link: the rate and the burst
    bounds: Mapping[str, int]
    held: frozenset[str] = frozenset()  # the entry links that may get any demand

    @staticmethod
    def apart(junctions: Mapping[str, Junction], facts: Facts) -> "Model":
        """With all traffic as demand, so that each signal stands alone."""
        loads = {link: each for junction in junctions.values() for link, each in junction.loads.items()}
        promises = {link: each for junction in junctions.values() for link, each in junction.promises.items()}
        return Model(
            facts,
            junctions,
            {link: load.link for link, load in loads.items()},
            {link: (each.rate, Fraction(each.burst)) for link, each in promises.items()},
            {link: loads[link].bound(each.longest, each.slack) for link, each in promises.items() if each.is_served},
        )

    def peaks(self) -> Mapping[str, Fraction]:
        """By link, the longest queue that is proved under the plan. One that may fill is left out."""
        roomy = {name: replace(link, capacity=ENDLESS) for name, link in self.links.items()}
        problem = replace(self, links=roomy)._problem(())
        proved = solved(replace(problem, solver=SolverSettings())).proved_queues
        return {link: peak for link, peak in proved.items() if peak < ENDLESS / 2}

    @cached_property
    def network(self) -> Network:
        intersections = {}
        for signal, junction in self.junctions.items():
            phases = junction.layout.opened
            x, y = (Fraction(round(metres)) for metres in junction.layout.program.position)
            intersections[signal] = Intersection(
                phases, equal_shares(self.links, phases), (x, y), junction.layout.meters
            )
        return self._with_room(Network(self.links, intersections, Fraction(self.facts.window.step)))

    @cached_property
    def wiring(self) -> Wiring:
        traffic = self.facts.traffic
        links = {
            link: LinkWiring(
                list(traffic[link].edges),
                group.lanes,
                list(group.targets),
                reach=math.ceil(max(REACH_SECONDS, junction.step) * self.facts.roads[group.edge].speed),
                spacing=round(traffic[link].space / len(group.lanes), 1),
                uncounted=sorted(group.uncounted),
                # With turn ratios, a vehicle leaves one queue for the next, and must never be in both.
                through=[] if self.links[link].tail else sorted(traffic[link].feeders),
            )
            for junction in self.junctions.values()
            for link, group in junction.layout.groups.items()
        }
        return Wiring({name: _signal_wiring(name, junction) for name, junction in self.junctions.items()}, links)

    @cached_property
    def problem(self) -> Problem:
        """A plan serves a call whether or not anyone is there. So a lone signal with calls gets none, if it can."""
        lines = (starter_spec(name, junction, self.bounds, self.network) for name, junction in self.junctions.items())
        problem = self._problem(itertools.chain(*lines))
        joined = {end for link in self.links.values() if link.tail for end in (link.tail, link.head)}
        if called := {name for name, signal in self.wiring.signals.items() if signal.calls} - joined:
            freer = replace(problem, plan={name: plan for name, plan in problem.plan.items() if name not in called})
            return freer if solved(freer).verdict == "guaranteed" else problem
        return problem

    @property
    def is_guaranteed(self) -> bool:
        return solved(self.problem).verdict == "guaranteed"

    def _problem(self, lines: Iterable[str]) -> Problem:
        network, rates = self.network, {link: Interval(ZERO, rate) for link, (rate, _) in self.demand.items()}
        starts = {name: link.capacity if name in self.held else INITIAL_QUEUE for name, link in network.links.items()}
        return Problem(
            network,
            Demand((rates,), {link: burst for link, (_, burst) in self.demand.items() if burst}),
            {link: Interval(ZERO, Fraction(start)) for link, start in starts.items()},
            tuple(SpecLine(line, parse_formula(line, network)) for line in lines),
            solver=SolverSettings(adapt=True),
            sumo=self.wiring.as_data(),
            inputs=self.wiring.inputs,
            plan={name: junction.plan for name, junction in self.junctions.items()},
        )

    def _with_room(self, network: Network) -> Network:
        """Raise each capacity that leaves too little room above the longest queue for its feeders to flow freely."""
        links = {}
        for name, link in network.links.items():
            # With no bound, all of its traffic could be waiting.
            longest = self.bounds.get(name, self.demand[name][1] + len(self.facts.traffic[name].passages))
            blocking = network.sure_capacity(name) - network.free_flow_level(name)
            room = max(network.most_moving.get(name, ZERO) + blocking, link.saturation_flow)
            links[name] = replace(link, capacity=max(link.capacity, Fraction(math.ceil(longest + room))))
        return replace(network, links=links)


def solved(problem: Problem) -> Result:
    return decide(replace(problem, solver=replace(problem.solver, jobs=1)), Observer())


def _signal_wiring(name: str, junction: Junction) -> SignalWiring:
    if junction.layout.is_own:
        return SignalWiring()
    calls = junction.calls(name)
    return SignalWiring(
        dict(junction.layout.states),
        dict(junction.min_greens),
        dict(junction.max_greens),
        [Wait(list(duty), limit.steps) for duty, limit in junction.max_reds.items() if duty not in calls],
        dict(junction.layout.after_walk),
        {call: Wait(list(duty), junction.max_reds[duty].steps) for duty, call in calls.items()},
    )
