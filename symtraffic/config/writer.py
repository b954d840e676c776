"""Problems and partitions as YAML that loads back."""

import itertools
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict
from fractions import Fraction
from typing import Any

import yaml

from symtraffic.config.plan import plan_text
from symtraffic.model.demand import Demand, MeanFlow
from symtraffic.model.network import Intersection, Link, Network, equal_shares
from symtraffic.model.numbers import ZERO, Interval, number_text
from symtraffic.model.partition import Axis, Cut, Partition
from symtraffic.problem import Problem, SolverSettings


def partition_text(partition: Partition) -> str:
    """The `partition` key, to paste into a problem file."""
    return _dump({"partition": partition_data(partition)})


def problem_text(problem: Problem) -> str:
    """A whole problem file, without the keys that have their default values."""
    defaults = asdict(SolverSettings())
    keys = {
        "network": _network(problem.network),
        "demand": _demand(problem.demand),
        "initial": _initial(problem),
        "inputs": list(problem.inputs),
        "assume": _Lines(line.text for line in problem.assume),
        "spec": _Lines(line.portable_text for line in problem.spec),
        "coordinate": [{"signals": list(signals), "cycle": lengths} for signals, *lengths in problem.coordinate],
        "partition": partition_data(problem.partition) if problem.partition else None,
        "solver": {key: value for key, value in asdict(problem.solver).items() if value != defaults[key]},
        "report": None if problem.report else False,
        "sumo": dict(problem.sumo),
    }
    return _dump(_without_empty(keys)) + (plan_text(problem.plan) if problem.plan else "")


def _without_empty(fields: Mapping[str, object]) -> dict[str, object]:
    return {key: value for key, value in fields.items() if value not in (None, {}, [])}


def _network(network: Network) -> dict[str, object]:
    links = {name: _link(link) for name, link in network.links.items()}
    intersections = {name: _intersection(entry, network) for name, entry in network.intersections.items()}
    return _without_empty({"time_step": network.time_step, "links": links, "intersections": intersections})


def _link(link: Link) -> dict[str, object]:
    fields = {
        "name": link.name or None,
        "from": link.tail,
        "to": link.head,
        "capacity": link.capacity,
        "saturation_flow": _range(link.saturation_range),
        "free_flow": None if link.free_flow == 1 else link.free_flow,
        "lost_time": link.lost_time or None,
        "travel_time": _range(Interval(*map(Fraction, link.travel_time))) or None,
        "turns": {target: _range(link.turn_range(target)) for target in link.turns},
    }
    return _Inline(_without_empty(fields))


def _range(ends: Interval) -> object:
    return list(ends) if ends.low < ends.high else ends.high


def _intersection(intersection: Intersection, network: Network) -> dict[str, object]:
    equal = equal_shares(network.links, intersection.phases)
    uneven = {
        (phase, target)
        for (phase, source, target), share in equal.items()
        if intersection.supply[phase, source, target] != share
    }
    supply: dict[str, dict[str, dict[str, Fraction]]] = {}
    for (phase, source, target), share in intersection.supply.items():
        if (phase, target) in uneven:
            supply.setdefault(phase, _Inline()).setdefault(source, {})[target] = share
    phases: dict[str, object] = dict(intersection.phases)
    for phase, _ in intersection.meters:
        phases[phase] = {link: intersection.meters.get((phase, link)) for link in intersection.phases[phase]}
    shown = {"name": intersection.name or None, "position": intersection.position}
    return _without_empty({**shown, "phases": phases, "supply": supply})


def _demand(demand: Demand) -> list[object]:
    random = demand.heaviest_means()

    def bound(name: str, arrivals: Interval, means: Mapping[str, MeanFlow]) -> object:
        if name in means:
            return {**means[name]._asdict(), "rate": arrivals.high}
        if name in random:
            return ZERO
        return {"rate": arrivals.high, "burst": demand.bursts[name]} if name in demand.bursts else _interval(arrivals)

    boxes: list[object] = [
        {name: bound(name, arrivals, means) for name, arrivals in box.items()}
        for box, means in zip(demand.boxes, demand.means or itertools.repeat({}))
    ]
    return [] if boxes == [{}] else boxes


def _initial(problem: Problem) -> dict[str, object]:
    links = problem.network.links
    commonest = Counter(problem.initial.values()).most_common(1)[0][0]
    narrowed = {name: start for name, start in problem.initial.items() if start != (ZERO, links[name].capacity)}
    others = {name: start for name, start in problem.initial.items() if start != commonest}
    if len(others) + 1 < len(narrowed) and "default" not in links:
        narrowed = {"default": commonest, **others}
    return {name: _interval(start) for name, start in narrowed.items()}


def _interval(interval: Interval) -> object:
    return list(interval) if interval.low else interval.high


def partition_data(partition: Partition) -> dict[str, object]:
    axes = partition.axes
    if partition.boxes is None:
        return {"cuts": {name: list(map(_cut, axis.cuts)) for name, axis in axes.items() if axis.cuts}}
    return {
        "boxes": [
            _Inline({name: _span(axis, box[name]) for name, axis in axes.items() if len(box[name]) < len(axis)})
            for box in partition.boxes
        ]
    }


def _cut(cut: Cut) -> object:
    return cut.value if cut.inclusive else f"<{number_text(cut.value)}"


def _span(axis: Axis, cells: range) -> list[object]:
    # As a box's low end, a plain 0 would include the point 0.
    lows = [ZERO, *(_cut(cut) if cut.value else "<=0" for cut in axis.cuts)]
    highs = [*map(_cut, axis.cuts), axis.capacity]
    return [lows[cells[0]], highs[cells[-1]]]


class _Inline(dict[str, Any]):
    """A mapping that is written on one line."""


class _Lines(list[str]):
    """A list that is written with one item a line."""


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True

    def text(self, text: str) -> yaml.Node:
        style = None if text.isprintable() else '"'  # only double quotes keep every kind of line break
        return self.represent_scalar("tag:yaml.org,2002:str", text.replace("${", r"\${"), style)

    def number(self, number: Fraction) -> yaml.Node:
        text = number_text(number)
        kind = "str" if "/" in text else "float" if "." in text else "int"
        return self.represent_scalar(f"tag:yaml.org,2002:{kind}", text)


_Dumper.add_representer(str, _Dumper.text)
_Dumper.add_representer(Fraction, _Dumper.number)
_Dumper.add_representer(_Inline, lambda dumper, data: dumper.represent_mapping("tag:yaml.org,2002:map", data, True))
_Dumper.add_representer(_Lines, lambda dumper, data: dumper.represent_sequence("tag:yaml.org,2002:seq", data, False))


def _dump(data: Mapping[str, object]) -> str:
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=10**6)
