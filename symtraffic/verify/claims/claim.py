"""What one run of the model checker decides. Links and intersections are numbered, so like parts give equal claims."""

from collections.abc import Hashable
from fractions import Fraction
from typing import NamedTuple

from symtraffic.controller.machine import Machine
from symtraffic.model.numbers import Interval
from symtraffic.model.partition import Cut
from symtraffic.verify.rows import Lasso
from symtraffic.verify.spec.assumptions import Assumed
from symtraffic.verify.spec.goals import SpecGoal


class Service(NamedTuple):
    """How a link discharges during one phase."""

    limit: Interval  # on its outflow: the saturation flow, as far as a meter lets it through
    shares: tuple[Fraction, ...]  # of the room on each link that it turns into
    sure: Lasso  # links outside the claim may block its outflow down to this, but no further
    settled: Lasso  # the same from some unknown step on, which only liveness may count on
    promised: Lasso | None = None  # a promise on the outflow, as a bound on the queue
    starting: tuple[Interval, ...] = ()  # in place of `limit` on the first steps of a green, which lose time


class ClaimRoad(NamedTuple):
    """A link, with all that its surroundings may do."""

    head: int
    capacity: Fraction
    free_flow: Fraction
    turns: tuple[tuple[int, Interval], ...]  # into the claim's own links, with the ratios
    services: tuple[Service | None, ...]  # by the phase at its head; None on red
    arrivals: tuple[tuple[Fraction, Lasso], ...]  # the least and the most of a step, by demand box
    burst: Fraction  # by which the arrivals may get ahead of their most, with all on their way from the claim's links
    initial: Interval
    made_for: Fraction  # the controller refuses a longer queue
    cuts: tuple[Cut, ...]  # the user's, which can only make the check more precise
    assumed: Lasso | None = None  # a proved envelope: the queue is anywhere below it, and has no other dynamics
    enforced: Lasso | None = None  # an envelope that is not taken on trust, above which the controller has no move
    promised_queue: Lasso | None = None
    moving: Fraction = Fraction(0)  # the most that can be on their way to its queue, from any link

    @property
    def promises(self) -> list[Lasso | None]:
        return [self.promised_queue, *(service.promised for service in self.services if service)]


class ClaimSignal(NamedTuple):
    values: tuple[int | None, ...]  # for each of the problem's phases, the machine's number if it knows the phase
    allowed: Lasso  # bit i: it may show phase i
    follows_plan: bool = False  # for ever: it shows what is allowed, and its machine has no say
    bound_in_recovery: bool = False  # it must keep to what is allowed outside the guarantee too


class LeadIn(NamedTuple):
    """A proved plan, which is followed until the machine has a move."""

    longest: tuple[Lasso, ...]  # by road
    shown: tuple[Lasso, ...]  # by signal, as a bit for the phase


class Names(NamedTuple):
    """For messages alone."""

    links: tuple[str, ...]
    intersections: tuple[str, ...]
    phases: tuple[tuple[str, ...], ...]
    goals: tuple[str, ...]
    inputs: tuple[str, ...]


class Claim(NamedTuple):
    """Every run has a move at each step, meets `goals`, keeps the promises, and shows only allowed phases."""

    machines: tuple[Machine, ...]  # their sensors and signals are `roads` and `signals`, in order
    roads: tuple[ClaimRoad, ...]
    signals: tuple[ClaimSignal, ...]
    goals: tuple[SpecGoal, ...]
    lead_in: LeadIn | None
    out_sink: bool
    only_covered: bool  # leave out the initial states at which the controller has no move
    inputs: tuple[tuple[int, ...], ...]  # those that each machine reads
    assumptions: tuple[Assumed, ...]  # only the runs that meet these count
    names: Names

    def essence(self) -> Hashable:
        """All that the answer depends on."""
        return tuple(map(id, self.machines)), self[1:-1]
