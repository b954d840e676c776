"""The `demand` and `initial` keys: what arrives, and what is there at the start."""

from fractions import Fraction

from symtraffic.config.node import YamlNode
from symtraffic.model.demand import Demand
from symtraffic.model.network import Network
from symtraffic.model.numbers import ZERO, Interval, number_text
from symtraffic.text import listed

MAX_BURSTY_BOUNDS = 2_000_000


def read_demand(node: YamlNode | None, network: Network) -> tuple[Demand, list[str]]:
    """The demand, and warnings about it."""
    if node is None or not node.value:
        return Demand(({},)), []
    boxes = []
    bursts: dict[str, Fraction] = {}
    for entry in node.items():
        box = {}
        for name, bound in entry.by_name("link", network.links).items():
            if isinstance(bound.value, dict):
                fields = bound.fields(("rate", "burst"))
                box[name] = Interval(ZERO, fields["rate"].number())
                if burst := fields["burst"].number():
                    bursts[name] = max(burst, bursts.get(name, ZERO))
            else:
                box[name] = _interval(bound, "no arrivals fit")
        boxes.append(box)
    if len(boxes) * len(bursts) > MAX_BURSTY_BOUNDS:  # a burst holds in every case
        raise node.error(f"demand cases times bursty links may be at most {MAX_BURSTY_BOUNDS:,}. Use fewer cases.")
    uneven = [name for name in bursts if len(_bounds_typed(node, name)) > 1]
    warning = "The demand cases differ on bursty links. The guarantee allows their largest rate and burst"
    return Demand(tuple(boxes), bursts), [f"{warning}: {listed(uneven)}."] if uneven else []


def _bounds_typed(node: YamlNode, link: str) -> set[tuple[Fraction, Fraction] | None]:
    """The different (rate, burst) pairs that the boxes give a link. None stands for a plain bound."""
    bounds = (box.mapping()[link].value for box in node.items() if link in box.mapping())
    return {(bound["rate"].number(), bound["burst"].number()) if isinstance(bound, dict) else None for bound in bounds}


def read_initial(node: YamlNode | None, network: Network) -> dict[str, Interval]:
    """The starting range of every link."""
    initial = {name: Interval(ZERO, link.capacity) for name, link in network.links.items()}
    if node is None:
        return initial
    given = node.by_name("link", network.links, "default")
    default = None if "default" in network.links else given.get("default")
    for name, link in network.links.items():
        entry = given.get(name, default)
        if entry is None:
            continue
        low, high = _interval(entry, "the initial set is empty")
        limit, fix = f"the capacity of link {name!r}", f"Write at most {number_text(link.capacity)}."
        if low > link.capacity:
            raise entry.error(f"the initial set is empty: {number_text(low)} is above {limit}. {fix}")
        if high > link.capacity and entry is not default:
            raise entry.error(f"{number_text(high)} is above {limit}. {fix}")
        initial[name] = Interval(low, min(high, link.capacity))
    return initial


def _interval(node: YamlNode, if_reversed: str) -> Interval:
    """`high` or `[low, high]`."""
    if not isinstance(node.value, list):
        return Interval(ZERO, node.number())
    low, high = (end.number() for end in pair(node))
    if low > high:
        raise node.error(f"{if_reversed}: {number_text(low)} is above {number_text(high)}. Write [low, high].")
    return Interval(low, high)


def pair(node: YamlNode) -> list[YamlNode]:
    ends = node.items()
    if len(ends) != 2:
        comma = " Write a decimal point, not a decimal comma." if any(end.after_bare_comma for end in ends) else ""
        raise node.error(f"expected the two numbers [low, high], but found {len(ends)}.{comma}")
    return ends
