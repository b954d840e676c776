"""The `network` key, checked against the conditions of Section III of the paper."""

from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction

from symtraffic.config.node import YamlNode
from symtraffic.config.rings import Diagram, read_diagram
from symtraffic.config.street import read_capacity, read_lost_time, read_range, read_travel_time, read_units
from symtraffic.model.load import best_flow
from symtraffic.model.network import Intersection, Link, Network, equal_shares
from symtraffic.model.numbers import ONE, ZERO, Interval, number_text
from symtraffic.spec.units import StreetUnits
from symtraffic.text import listed

MAX_SUPPLY_RATIOS = 2_000_000

_STREET_KEYS = ("capacity", "lanes", "length", "lost_time", "travel_time", "speed")
_OPTIONAL_LINK_KEYS = (*_STREET_KEYS, "from", "turns", "free_flow", "name")
_INTERSECTION_KEYS = ("phases", "rings", "supply", "position", "name")

Shares = dict[tuple[str, str, str], Fraction]
Greens = dict[str, Fraction | None]
"""Each green link, with the rate of its meter if it has one."""


def read_network(node: YamlNode) -> tuple[Network, StreetUnits]:
    fields = node.fields(("links", "intersections"), ("time_step", "vehicle_spacing"))
    units = read_units(fields)
    link_nodes, intersection_nodes = fields["links"].mapping(), fields["intersections"].mapping()
    if not link_nodes:
        raise fields["links"].error("a network needs at least one link. Add one.")
    links = {name: _link(name, entry, link_nodes, intersection_nodes, units) for name, entry in link_nodes.items()}
    for name, link in links.items():
        for target in link.turns:
            if links[target].tail != link.head:
                raise link_nodes[name].mapping()["turns"].mapping()[target].error(_no_such_turn(name, target, links))
    _limit_supply(fields["intersections"], links)
    intersections = {name: _intersection(name, entry, links, units) for name, entry in intersection_nodes.items()}
    return Network(links, intersections, units.time_step), units


def _limit_supply(intersections: YamlNode, links: Mapping[str, Link]) -> None:
    """Each turn of each green link gets a supply ratio in each phase, whether the file gives one or not."""
    ratios = 0
    for node in intersections.children():
        for phase in (each for nodes in _diagram(node).greens.values() for each in nodes):
            green = phase.value if isinstance(phase.value, dict) else (str(each.value) for each in phase.children())
            ratios += sum(len(links[name].turns) for name in green if name in links)
        if ratios > MAX_SUPPLY_RATIOS:
            raise node.error(
                f"over all phases, the green links may have at most {MAX_SUPPLY_RATIOS:,} turns. Use fewer."
            )


def network_warnings(network: Network) -> list[str]:
    never_green = [name for name in network.links if not network.green_phases(name)]
    metered = dict.fromkeys(link for each in network.intersections.values() for _, link in each.meters)
    shut = [name for name in metered if not best_flow(network, name)]
    starved = dict.fromkeys(
        source
        for intersection in network.intersections.values()
        for (_, source, _), share in intersection.supply.items()
        if not share
    )
    idle = [name for name, links in network.incoming.items() if not links]
    findings = (
        ("These links are in no phase, so they are never green and never empty", never_green),
        ("These links are metered to 0 whenever they are green, so they never empty", shut),
        ("These links have a supply share of 0 in some phase, and cannot move during it", starved),
        ("No link leads to these intersections, so their phases do nothing", idle),
    )
    return [f"{finding}: {listed(names)}." for finding, names in findings if names]


def _link(
    name: str, node: YamlNode, links: Collection[str], intersections: Collection[str], units: StreetUnits
) -> Link:
    fields = node.fields(("to", "saturation_flow"), _OPTIONAL_LINK_KEYS)
    head = fields["to"].name("intersection", intersections)
    tail = None
    # `from: null` marks an entry link, unless an intersection has that very name.
    if (source := node.mapping().get("from")) and (not source.is_null or source.value in intersections):
        tail = source.name("intersection", intersections)
    if head == tail:
        raise fields["to"].error(f"the link leads from {head!r} back to itself. Split it at another intersection.")
    turns = _turns(fields["turns"], links) if "turns" in fields else {}
    capacity = read_capacity(name, node, fields, units)
    low_flow, flow = read_range(
        fields["saturation_flow"], lambda end: end.above_zero(end.quantity(units, "flow", name))
    )
    free_flow = fields["free_flow"].positive() if "free_flow" in fields else ONE
    if free_flow > 1:
        raise fields["free_flow"].error(
            f"{number_text(free_flow)} is above 1. Write the share of the queue that can leave in a step:"
            " the free-flow speed times the time step, over the link's length."
        )
    highs = {target: high for target, (_, high) in turns.items()}
    lows = {target: low for target, (low, high) in turns.items() if low < high}
    times = read_lost_time(fields, units), read_travel_time(name, fields, units)
    low_saturation = low_flow if low_flow < flow else None
    return Link(head, tail, capacity, flow, highs, free_flow, low_saturation, lows, *times, name=_display_name(fields))


def _display_name(fields: Mapping[str, YamlNode]) -> str:
    return fields["name"].text("a name, such as Main Street") if "name" in fields else ""


def _turns(node: YamlNode, links: Collection[str]) -> dict[str, Interval]:
    """A high end is lowered to what the other low ends leave, so that some step can reach it."""
    ranges = {name: read_range(entry, YamlNode.number) for name, entry in node.by_name("link", links).items()}
    if (total := sum((low for low, _ in ranges.values()), ZERO)) > 1:
        ratios = (
            "the low ends of the turn ratios" if any(low < high for low, high in ranges.values()) else "the turn ratios"
        )
        raise node.error(
            f"{ratios} sum to {number_text(total)}. Lower them to sum to at most 1; 1/3 is written as such."
        )
    for name, (low, high) in ranges.items():
        if high != low:
            if high > 1:
                raise node.mapping()[name].error(f"{number_text(high)} is above 1. Write a share of the outflow.")
            ranges[name] = Interval(low, min(high, low + 1 - total))
    return {name: ends for name, ends in ranges.items() if ends.high}


def _no_such_turn(source: str, target: str, links: Mapping[str, Link]) -> str:
    head, tail = links[source].head, links[target].tail
    start = "is an entry link" if tail is None else f"leaves {tail!r}"
    return (
        f"link {source!r} ends at {head!r}, but link {target!r} {start}."
        f" Give link {target!r} `from: {head}`, or remove the turn."
    )


def _intersection(name: str, node: YamlNode, links: Mapping[str, Link], units: StreetUnits) -> Intersection:
    fields = node.fields(optional=_INTERSECTION_KEYS)
    nodes, barriers = _diagram(node)
    greens = {phase: _together([_phase(name, each, links, units) for each in nodes[phase]]) for phase in nodes}
    phases = {phase: tuple(green) for phase, green in greens.items()}
    meters = {
        (phase, link): most for phase, green in greens.items() for link, most in green.items() if most is not None
    }
    if not phases:
        raise fields.get("phases", node).error(
            "an intersection needs at least one phase. Add one, as in {main: [LINK]}."
        )
    supply = equal_shares(links, phases)
    if "supply" in fields:
        for phase, entry in fields["supply"].by_name("phase", phases).items():
            supply.update(_shares(phase, phases[phase], entry, links, is_metered=bool(meters)))
    position = _position(fields["position"]) if "position" in fields else None
    return Intersection(phases, supply, position, meters, barriers, _display_name(fields))


def _together(movements: Sequence[Greens]) -> Greens:
    """A link that two movements serve gets the more open of their meters."""
    green: Greens = {}
    for link, rate in (item for movement in movements for item in movement.items()):
        other = green.get(link, rate)
        green[link] = None if rate is None or other is None else max(rate, other)
    return green


def _diagram(intersection: YamlNode) -> Diagram:
    fields = intersection.fields(optional=_INTERSECTION_KEYS)
    return read_diagram(intersection, fields.get("rings"), fields.get("phases"))


def _position(node: YamlNode) -> tuple[Fraction, Fraction]:
    if len(node.items()) != 2:
        raise node.error("a position has two numbers. Write [x, y], with y pointing north.")
    x, y = node.items()
    return x.signed_number(), y.signed_number()


def _phase(intersection: str, node: YamlNode, links: Mapping[str, Link], units: StreetUnits) -> Greens:
    is_metered = isinstance(node.value, dict)
    entries = (
        node.by_name("link", links).items()
        if is_metered
        else ((each.name("link", links), each) for each in node.items())
    )
    green: Greens = {}
    for name, entry in entries:
        if links[name].head != intersection:
            raise entry.error(
                f"link {name!r} leads to {links[name].head!r}, not to {intersection!r}. List incoming links only."
            )
        if name in green:
            raise entry.error(f"link {name!r} is listed twice. Remove one.")
        green[name] = entry.quantity(units, "flow", name) if is_metered and not entry.is_null else None
    return green


def _shares(
    phase: str, green: tuple[str, ...], node: YamlNode, links: Mapping[str, Link], *, is_metered: bool
) -> Shares:
    """A phase's supply ratios into each link for which the file gives any. Unlisted feeders share the rest equally.

    At a freeway's merge they may sum above 1, as in the asymmetric cell transmission model. Elsewhere that is a slip.
    """
    given: dict[str, dict[str, Fraction]] = {}
    for source, row in node.by_name("link", links).items():
        if source not in green:
            raise row.error(f"phase {phase!r} does not actuate link {source!r}. Move the share to a phase that does.")
        for target, entry in row.by_name("link", links).items():
            if links[target].tail != links[source].head:
                raise entry.error(_no_such_turn(source, target, links))
            given.setdefault(target, {})[source] = entry.number()
    shares = {}
    for target, stated in given.items():
        rest = 1 - sum(stated.values(), ZERO)
        feeders = [source for source in green if target in links[source].turns]
        unlisted = [source for source in feeders if source not in stated]
        if rest < 0:
            excess = f"the supply shares of link {target!r} sum to {number_text(1 - rest)}"
            if not is_metered and all(links[name].free_flow == 1 for name in (target, *feeders)):
                raise node.error(
                    f"{excess}. Lower them to sum to at most 1."
                    " Only a merge with a meter or a `free_flow` below 1 may have more."
                )
            if unlisted:
                raise node.error(f"{excess}, which leaves none for link {unlisted[0]!r}. Give it a share of its own.")
        for source in feeders:
            shares[phase, source, target] = stated[source] if source in stated else rest / len(unlisted)
    return shares
