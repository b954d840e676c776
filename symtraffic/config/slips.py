"""Beginners' slips that leave a valid file, but an easier problem than the one that was meant."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction

from symtraffic.config.time_slips import time_warnings
from symtraffic.model.demand import Demand
from symtraffic.model.network import Network
from symtraffic.model.numbers import number_text
from symtraffic.problem import Problem
from symtraffic.spec.formula import Green, atoms, links_of
from symtraffic.spec.units import StreetUnits
from symtraffic.text import listed, shortened

_LANE_AN_HOUR = 1800  # vehicles
_LANE_A_SECOND = Fraction(_LANE_AN_HOUR, 3600)
_MOST_LANES = 10  # no one link has more
_WIDE_LANES = 5  # a road this wide is not also so short that it empties within a step
_MOST_EMPTYINGS = 10  # of a full link in one step. A short link reaches two or three


def slip_warnings(problem: Problem) -> Iterator[str]:
    yield from _hourly_flows(problem.network, problem.units)
    yield from _split_demand(problem.demand)
    yield from _unfed_links(problem)
    yield from _uncoordinated(problem)
    yield from time_warnings(problem)


def _hourly_flows(network: Network, units: StreetUnits) -> Iterator[str]:
    """A flow that was typed with its unit is meant."""
    step, links = network.time_step, network.links
    meters = ((link, rate) for each in network.intersections.values() for (_, link), rate in each.meters.items())
    flows = ((name, link.saturation_flow) for name, link in links.items())
    for noun, rates in (("saturation flows", flows), ("meters' rates", meters)):
        bare = (each for each in rates if each not in units.flows)
        if suspects := {name: rate for name, rate in bare if _is_beyond_a_step(rate, links[name].capacity, step)}:
            rate = next(iter(suspects.values()))
            needs = "" if step else ", and give `network.time_step`"
            yield (
                f"The {noun} of these links look like vehicles an hour or a minute, but are read as vehicles a step:"
                f" {listed(suspects)}. In steps of {number_text(step or Fraction(10))} s,"
                f" {number_text(rate)} an hour is {float(rate * (step or 10) / 3600):.3g} a step."
                f" Write the unit, as in `{number_text(rate)} veh/h`{needs}."
            )


def _is_beyond_a_step(flow: Fraction, capacity: Fraction, step: Fraction | None) -> bool:
    if step is None:
        return flow > _MOST_EMPTYINGS * capacity or (flow > capacity and 2 * flow >= _LANE_AN_HOUR)
    return flow > (_WIDE_LANES if flow > capacity else _MOST_LANES) * _LANE_A_SECOND * step


def _split_demand(demand: Demand) -> Iterator[str]:
    """Cases that are meant as alternatives share some link. One that is named with a 0 counts."""
    cases = [case for case in demand.boxes if case]
    mentions = Counter(link for case in cases for link in case)
    are_apart = max(mentions.values(), default=0) == 1 or all(len(case) == 1 for case in cases)
    # A bursty link has its allowance in every case.
    if len(cases) > 1 and len(mentions) > 1 and are_apart and not mentions.keys() <= demand.bursts.keys():
        first = shortened(next(iter(cases[0])))
        other = next(shortened(link) for case in cases for link in case if link not in cases[0])
        yield (
            f"Each dash under `demand` starts a case, and only one case applies on a step, so links {first} and {other}"
            " never get vehicles together. If they should, list all links under one dash. If the cases are meant,"
            f" say so with `{other}: 0` in the first."
        )


def _unfed_links(problem: Problem) -> Iterator[str]:
    """Only those matter whose traffic the spec would notice. One that `demand` gives a 0 is meant to be empty."""
    network, links = problem.network, problem.network.links
    amounts = (atom for line in problem.spec for atom in atoms(line.formula) if not isinstance(atom, Green))
    read = {link for atom in amounts for link in links_of(atom)}
    noticed = _closure(links if problem.solver.out_sink else read, network.feeders.__getitem__)
    named = {link for case in problem.demand.boxes for link in case}
    used = {link for case in problem.demand.boxes for link, bounds in case.items() if bounds.high}
    unreached = noticed - _closure(named, lambda link: links[link].turns)
    # What lies beyond a link with no feeder is reached once that one is. Without one, the links form a ring.
    sources = {link for link in unreached if not network.feeders[link]} or unreached
    sources |= {link for link in noticed & used if links[link].tail is not None and not network.feeders[link]}
    if inner := [name for name, link in links.items() if name in sources and link.tail is not None]:
        yield (
            f"No vehicle turns into these links, although they have a `from`: {listed(inner)}."
            " Is `turns` missing on a link before them?"
        )
    if entries := [name for name, link in links.items() if name in sources and link.tail is None]:
        yield (
            f"No vehicle arrives on these entry links: {listed(entries)}. Are they missing from `demand`, or do they"
            " lack `from` and a turn into them? If they are meant to get none, give them a demand of 0."
        )


def _uncoordinated(problem: Problem) -> Iterator[str]:
    for group in problem.coordinate:
        given = {name: len(cycle) for name in group.signals if len({*(cycle := problem.plan.get(name, ()))}) > 1}
        if not group.fitting(given.values()):
            yield (
                f"The cycles that `plan` gives to {listed(given)} fit no one length in their range under `coordinate`."
                " They keep their plans, and so are not coordinated."
            )


def _closure(links: Iterable[str], neighbours: Callable[[str], Iterable[str]]) -> set[str]:
    found = set(links)
    frontier = list(found)
    while frontier:
        new = set(neighbours(frontier.pop())) - found
        found |= new
        frontier += new
    return found
