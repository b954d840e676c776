"""What the solver hands to the checker with a proof that no controller meets the spec from every initial state.

It says only where to look. The checker takes none of it on trust.
"""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from symtraffic.model.partition import Cut


class Contradiction(NamedTuple):
    """No run meets what the lines ask of `intersections`, if the links `gridlock` start full and stay so."""

    intersections: tuple[str, ...]
    gridlock: tuple[str, ...] = ()


class ExcessDemand(NamedTuple):
    """At the maximum of one demand case, these links of one intersection need more green than it has."""

    case: int
    links: tuple[str, ...]


class LostGame(NamedTuple):
    """On this grid the controller loses, even if it picks the next box and all that other intersections do."""

    cuts: Mapping[str, tuple[Cut, ...]]  # of the links into its intersections, in an order that suits BDDs
    everywhere: bool  # from every initial state, and not only from some


Argument = Contradiction | ExcessDemand | LostGame


class Pinning(NamedTuple):
    """A point of a link's ranges, to which the traffic can keep for ever."""

    saturation_flow: Fraction
    turns: Mapping[str, Fraction]


class Evidence(NamedTuple):
    argument: Argument
    lines: tuple[int, ...]  # positions in Problem.spec
    pinned: Mapping[str, Pinning]  # has each link with ranges
