"""The `demand` and `initial` keys: what arrives, and what is there at the start."""

from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from symtraffic.config.node import YamlNode
from symtraffic.errors import InputError
from symtraffic.model.demand import NO_ARRIVALS, Demand, MeanFlow
from symtraffic.model.network import Network
from symtraffic.model.numbers import ZERO, Interval
from symtraffic.model.poisson import DEFAULT_CONFIDENCE, burst_for, default_rate
from symtraffic.spec.units import Measure, StreetUnits
from symtraffic.text import listed

MAX_BURSTY_BOUNDS = 2_000_000
MAX_MEAN = 1_000_000


class _Arrivals(NamedTuple):
    """What one demand case says of one link."""

    bounds: Interval
    burst: Fraction | None = None  # None for a plain bound
    random: MeanFlow | None = None


def read_demand(node: YamlNode | None, network: Network, units: StreetUnits) -> tuple[Demand, list[str]]:
    """The demand, and warnings about it."""
    if node is None or not node.value:
        return Demand(({},)), []
    cases = [
        {name: _arrivals(bound, name, units) for name, bound in entry.by_name("link", network.links).items()}
        for entry in node.items()
    ]
    bursts: dict[str, Fraction] = {}
    for name, each in (item for case in cases for item in case.items()):
        if each.burst:
            bursts[name] = max(each.burst, bursts.get(name, ZERO))
    if len(cases) * len(bursts) > MAX_BURSTY_BOUNDS:  # a burst holds in every case
        raise node.error(f"demand cases times bursty links may be at most {MAX_BURSTY_BOUNDS:,}. Use fewer cases.")
    boxes = tuple({name: each.bounds for name, each in case.items()} for case in cases)
    means = tuple({name: each.random for name, each in case.items() if each.random} for case in cases)
    _refuse_mixed(node, cases, {name for case in means for name in case})
    uneven = [name for name in bursts if len({case[name] for case in cases if name in case}) > 1]
    warning = "The demand cases differ on bursty links. The guarantee allows their largest rate and burst"
    return Demand(boxes, bursts, means if any(means) else ()), [f"{warning}: {listed(uneven)}."] if uneven else []


def _arrivals(node: YamlNode, link: str, units: StreetUnits) -> _Arrivals:
    if not isinstance(node.value, dict):
        return _Arrivals(_interval(node, "no arrivals fit", units, "flow", link))
    given = node.fields(optional=("rate", "burst", "mean", "confidence"))
    if "mean" in given or "confidence" in given:
        if "burst" in given:
            raise given["burst"].error("the burst is derived from `mean` and `confidence`. Remove it, or them.")
        return _random_arrivals(node.fields(("mean",), ("confidence", "rate", "burst")), link, units)
    fields = node.fields(("rate", "burst"), ("mean", "confidence"))
    rate = fields["rate"].quantity(units, "flow", link)
    return _Arrivals(Interval(ZERO, rate), fields["burst"].quantity(units, "count"))


def _random_arrivals(fields: Mapping[str, YamlNode], link: str, units: StreetUnits) -> _Arrivals:
    mean = fields["mean"].quantity(units, "flow", link)
    confidence = _confidence(fields["confidence"]) if "confidence" in fields else DEFAULT_CONFIDENCE
    if mean > MAX_MEAN:
        raise fields["mean"].error(f"a mean may be at most {MAX_MEAN:,} vehicles a step.")
    if "rate" in fields:
        rate = fields["rate"].quantity(units, "flow", link)
        if rate <= mean:
            raise fields["rate"].error(
                f"random arrivals outrun every burst unless the rate is above their mean, {units.exact(mean, 'flow')}."
                " Raise it, or leave it out."
            )
    else:
        rate = default_rate(mean, confidence, units.time_step) if mean else ZERO
    if not mean:
        return _Arrivals(NO_ARRIVALS)
    return _Arrivals(Interval(ZERO, rate), burst_for(mean, rate, confidence), MeanFlow(mean, confidence))


def _confidence(node: YamlNode) -> Fraction:
    number, unit = node.with_unit()
    confidence = number / 100 if unit == "%" else number
    if unit not in (None, "%") or not Fraction(1, 2) <= confidence < 1:
        raise node.error("a confidence is at least 50% and below 100%. Write it like 95% or 0.95.")
    return confidence


def _refuse_mixed(node: YamlNode, cases: Sequence[Mapping[str, _Arrivals]], random: Collection[str]) -> None:
    """The confidence is derived for Poisson arrivals alone."""
    for entry, case in zip(node.items(), cases) if random else ():
        for name, each in case.items():
            if name in random and not each.random and (each.bounds.high or each.burst):
                raise entry.mapping()[name].error("another case gives this link a `mean`. Give it one here too, or 0.")


def read_initial(node: YamlNode | None, network: Network, units: StreetUnits) -> dict[str, Interval]:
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
        low, high = _interval(entry, "the initial set is empty", units, "queue", name)
        shown = partial(units.exact, measure="queue", link=name)
        limit, fix = f"the capacity of link {name!r}", f"Write at most {shown(link.capacity)}."
        if low > link.capacity:
            raise entry.error(f"the initial set is empty: {shown(low)} is above {limit}. {fix}")
        if high > link.capacity and entry is not default:
            raise entry.error(f"{shown(high)} is above {limit}. {fix}")
        initial[name] = Interval(low, min(high, link.capacity))
    return initial


def _interval(node: YamlNode, if_reversed: str, units: StreetUnits, wanted: Measure, link: str) -> Interval:
    """`high` or `[low, high]`."""
    if not isinstance(node.value, list):
        return Interval(ZERO, node.quantity(units, wanted, link))
    low, high = (end.quantity(units, wanted, link) for end in pair(node))
    if low > high:
        raise reversed_error(node, if_reversed)
    return Interval(low, high)


def reversed_error(node: YamlNode, fault: str) -> InputError:
    low, high = node.items()
    has_one_unit = (low.with_unit()[1] is None) != (high.with_unit()[1] is None)
    advice = "Give both ends a unit: a bare number counts steps and vehicles." if has_one_unit else "Write [low, high]."
    return node.error(f"{fault}: {low.value} is above {high.value}. {advice}")


def pair(node: YamlNode) -> list[YamlNode]:
    ends = node.items()
    if len(ends) != 2:
        comma = " Write a decimal point, not a decimal comma." if any(end.after_bare_comma for end in ends) else ""
        raise node.error(f"expected the two numbers [low, high], but found {len(ends)}.{comma}")
    return ends
