"""The `partition` key."""

from collections.abc import Mapping

from symtraffic.config.node import YamlNode
from symtraffic.config.tiling import find_gap, find_overlap
from symtraffic.config.traffic import pair
from symtraffic.model.network import Network
from symtraffic.model.numbers import ZERO, number_text
from symtraffic.model.partition import Axis, Cut, Partition
from symtraffic.spec.units import StreetUnits
from symtraffic.text import listed

MAX_CELLS = 4096  # on one link
MAX_ENTRIES = 2_000_000  # cells over all links, or boxes times links

START = Cut(ZERO, inclusive=False)  # nothing lies below it


def read_partition(node: YamlNode, network: Network, units: StreetUnits) -> Partition:
    fields = node.fields(optional=("cuts", "boxes"))
    if len(fields) != 1:
        raise node.error("give either `cuts` or `boxes`. Without `partition`, symtraffic finds one.")
    return _grid(fields["cuts"], network, units) if "cuts" in fields else _boxes(fields["boxes"], network, units)


def _grid(node: YamlNode, network: Network, units: StreetUnits) -> Partition:
    given = node.by_name("link", network.links, "default")
    default = None if "default" in network.links else given.get("default")
    defaults = default.items() if default else []
    if len(defaults) < MAX_CELLS and len(defaults) * len(network.links) > MAX_ENTRIES:
        raise node.error(f"the links would have more than {MAX_ENTRIES:,} cells in all. Use fewer default cuts.")
    # A length is another number of vehicles on each link. Bare cuts are read once.
    is_bare = not any(entry.with_unit(_comparison(entry))[1] for entry in defaults)
    shared = _cut_list(default, "", units) if default and is_bare else []
    axes = {}
    for name, link in network.links.items():
        own = given.get(name, None if is_bare else default)
        cuts = _cut_list(own, name, units) if own else shared
        for cut, entry in zip(cuts, given[name].items()) if name in given else ():
            _check_within(cut, entry, name, network, units)
        axes[name] = Axis(link.capacity).with_cuts(cuts)
    return Partition(axes)


def _cut_list(node: YamlNode, link: str, units: StreetUnits) -> list[Cut]:
    entries = node.items()
    if len(entries) >= MAX_CELLS:
        raise _too_many_cells(node)
    cuts = [_cut(entry, link, units) for entry in entries]
    bare = [entry.after_bare_comma for entry in entries[1:]]
    if any(bare) and not (all(bare) and cuts == sorted(cuts)):
        raise node.error("this looks like a decimal comma. Write a decimal point, and a space after each comma.")
    return cuts


def _cut(node: YamlNode, link: str, units: StreetUnits) -> Cut:
    """`20` or `<=20` has 20 in the cell below; `<20` has it in the cell above."""
    comparison = _comparison(node)
    return Cut(node.quantity(units, "queue", link, comparison), inclusive=comparison == "<=")


def _comparison(node: YamlNode) -> str:
    text = node.text("a number").strip()
    return "<" if text.startswith("<") and not text.startswith("<=") else "<="


def _check_within(cut: Cut, node: YamlNode, name: str, network: Network, units: StreetUnits) -> None:
    capacity = network.links[name].capacity
    if cut.value > capacity:
        value, most = (units.exact(each, "queue", name) for each in (cut.value, capacity))
        raise node.error(f"{value} is above the capacity of link {name!r}. Write at most {most}.")


def _too_many_cells(node: YamlNode) -> Exception:
    return node.error(f"a link may have at most {MAX_CELLS:,} cells. Use fewer different bounds on it.")


def _boxes(node: YamlNode, network: Network, units: StreetUnits) -> Partition:
    entries = node.items()
    if len(entries) * len(network.links) > MAX_ENTRIES:
        raise node.error(f"boxes times links may be at most {MAX_ENTRIES:,}. Use fewer boxes, or `cuts`.")
    spans = [
        {name: _span(bounds, name, network, units) for name, bounds in entry.by_name("link", network.links).items()}
        for entry in entries
    ]
    axes = {
        name: Axis(link.capacity).with_cuts({cut for span in spans for cut in span.get(name, ())})
        for name, link in network.links.items()
    }
    if max(map(len, axes.values())) > MAX_CELLS:
        raise _too_many_cells(node)
    whole = {name: range(len(axis)) for name, axis in axes.items()}
    boxes = tuple(
        whole | {name: range(*map(axes[name].cells_below, ends)) for name, ends in span.items()} for span in spans
    )
    if overlap := find_overlap(axes, boxes):
        first, second = overlap
        shared = {name: max(boxes[first][name].start, boxes[second][name].start) for name in axes}
        other = f"box {first}" if entries[first].line is None else f"box {first} (line {entries[first].line})"
        raise entries[second].error(f"this box overlaps {other}: both hold {_point(shared, axes)}. Shrink one of them.")
    if (gap := find_gap(axes, boxes)) is not None:
        raise node.error(f"the boxes leave a gap: none holds {_point(gap, axes)}. Add a box there, or widen one.")
    return Partition(axes, boxes)


def _span(node: YamlNode, name: str, network: Network, units: StreetUnits) -> tuple[Cut, Cut]:
    first, last = pair(node)
    low, high = _cut(first, name, units), _cut(last, name, units)
    if not low.value and "<=" not in str(first.value):
        low = START
    _check_within(high, last, name, network, units)
    if low >= high:
        raise node.error("the box is empty, because [low, high] means above low and up to high. Make high the larger.")
    return low, high


def _point(cells: Mapping[str, int], axes: Mapping[str, Axis]) -> str:
    """The middle of a cell of the grid, on the links that are cut."""
    middles = {name: sum(axis.edges[cells[name] : cells[name] + 2], ZERO) / 2 for name, axis in axes.items()}
    shown = [name for name, axis in axes.items() if axis.cuts] or list(axes)
    return "the point " + listed((f"queue({name}) = {number_text(middles[name])}" for name in shown), most=100)
