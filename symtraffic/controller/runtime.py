"""The controller that users run. It needs only the standard library and numpy."""

from __future__ import annotations

import os
import reprlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from symtraffic.controller.data import ControllerData
from symtraffic.controller.file.storage import load_data, save_data
from symtraffic.controller.inputs import InputValues
from symtraffic.controller.keyed import Keyed, as_mapping
from symtraffic.controller.machine import Part
from symtraffic.controller.measurement import Measurements, Reading, read_queues
from symtraffic.controller.moves import AllowedMoves, phase_costs
from symtraffic.controller.pressure import PressureGauge
from symtraffic.controller.stepping import PartMemory, Situation
from symtraffic.controller.wiring import WiredPart, wired_parts
from symtraffic.errors import InputError, OutsideGuarantee
from symtraffic.model.numbers import number_text
from symtraffic.text import listed

if TYPE_CHECKING:
    from symtraffic.controller.lookahead.wiring import Survey, WiredLookAhead

_FLAGS = Reading(0.0, 0), Reading(1.0, 1)  # an input that is off, and one that is on


class _Standing(NamedTuple):
    """Where the controller stands once it has read its queues and inputs."""

    situations: list[Situation]  # of the wired parts
    survey: Survey | None  # of the look-ahead
    outside: tuple[str, ...]
    assumed: tuple[int, ...]
    broken_assumptions: tuple[str, ...]


@dataclass(frozen=True)
class Memory:
    """All that a controller carries from one step to the next."""

    parts: tuple[PartMemory, ...] = field(repr=False)
    tick: int = field(default=0, repr=False)  # the step within the cycle of the contracts
    outside: tuple[str, ...] = ()  # the intersections at which the step just taken was outside the guarantee
    assumed: tuple[int, ...] = field(default=(), repr=False)  # the state of each assumption's monitor
    broken_assumptions: tuple[str, ...] = field(default=(), repr=False)  # by the inputs of the step just taken
    backup: tuple[bytes, ...] = field(default=(), repr=False)  # the look-ahead's

    @property
    def recovering(self) -> bool:
        """Whether the step just taken was outside the guarantee."""
        return bool(self.outside or self.broken_assumptions)


@dataclass(frozen=True, repr=False)
class Controller(ControllerData):
    """Chooses phases so that `spec` holds on `network`, whatever `demand` does, from any queues that it covers."""

    def __repr__(self) -> str:
        links, intersections = len(self.network.links), len(self.network.intersections)
        return f"<Controller: links={links}, intersections={intersections}, parts={len(self.parts)}>"

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Controller:
        """Read a file that `save` wrote. Anything else is an InputError; no code from the file is run."""
        return Controller(**vars(load_data(path)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the controller as one self-contained file. Equal controllers give equal bytes."""
        save_data(self, path)

    def start(self) -> Memory:
        """The memory before the first step."""
        parts, backup = tuple(part.start for part in self.wiring), self.look_ahead.start if self.look_ahead else ()
        return Memory(parts, assumed=(0,) * len(self.inputs.monitors), backup=backup)

    def covers(self, queues: Measurements) -> bool:
        """Whether the spec is guaranteed on a run that starts from `queues`."""
        readings = read_queues(self.network.links, queues)
        survey = self.look_ahead.survey(self.look_ahead.start, readings, ()) if self.look_ahead else None
        flags = [_FLAGS[False]] * len(self.inputs.names)
        readings, seen = readings + flags, (survey.readings if survey else readings) + flags
        return not (survey and survey.outside) and all(part.covers(readings, seen) for part in self.wiring)

    def step(
        self, memory: Memory, queues: Measurements, recover: bool = False, inputs: InputValues | None = None
    ) -> tuple[dict[str, str], Memory]:
        """The phases to show now, and the next memory. Of the safe moves, it takes one that serves the traffic well.

        `inputs` says which of the problem's inputs are on. Outside the guarantee, which includes a broken assumption,
        it raises OutsideGuarantee. With `recover` it does its best instead, and the new memory says so.
        """
        return self.shield(memory, queues, {}, recover, inputs)

    def allowed(self, memory: Memory, queues: Measurements, inputs: InputValues | None = None) -> AllowedMoves:
        """Moves that keep the guarantee; under a plan, not all of them. To take one, propose it to `shield`."""
        standing = self._standing(memory, read_queues(self.network.links, queues), inputs, recover=False)
        planned = self.look_ahead.allowed(standing.survey) if self.look_ahead and standing.survey else ()
        played = ((part.intersections, each.moves) for part, each in zip(self.wired_parts, standing.situations))
        return AllowedMoves(self.network, [*played, *planned])

    def shield(
        self,
        memory: Memory,
        queues: Measurements,
        proposal: Keyed[str],
        recover: bool = False,
        inputs: InputValues | None = None,
    ) -> tuple[dict[str, str], Memory]:
        """Like `step`, but keep to `proposal` wherever that is known to be safe.

        The intersections that `proposal` leaves out are decided as by `step`.
        """
        readings = read_queues(self.network.links, queues)
        proposed = self._phase_numbers(proposal)
        situations, survey, outside, assumed, broken = self._standing(memory, readings, inputs, recover)
        chosen: dict[int, int] = {}
        backup = memory.backup
        if self.look_ahead and survey:
            stages, backup = self.look_ahead.moved(survey, proposed, outside)
            chosen.update(stages)
        rounded, memories = [reading.rounded for reading in readings], []
        for part, situation in zip(self.wiring, situations):
            merits = [self.gauge.merits_at(at, rounded, memory.tick) for at in part.intersections]
            move = situation.moves.cheapest(phase_costs(merits, [proposed[at] for at in part.intersections]))
            memories.append(part.advance(situation, move))
            chosen.update(zip(part.intersections, move))
        phases = {name: known[chosen[at]] for at, (name, known) in enumerate(self._phase_names.items())}
        tick = (memory.tick + 1) % self.contracts.period
        return phases, Memory(tuple(memories), tick, outside, assumed, broken, backup)

    @cached_property
    def look_ahead(self) -> WiredLookAhead | None:
        if not any(plan.leeway for plan in self.contracts.plans):
            return None
        from symtraffic.controller.lookahead.wiring import WiredLookAhead

        return WiredLookAhead(self)

    @cached_property
    def wired_parts(self) -> list[Part]:
        """Those that the look-ahead does not steer."""
        plans = (self.contracts.plan_at.get(part.intersections[0]) for part in self.parts)
        return [part for part, plan in zip(self.parts, plans) if not (part.follows_plan and plan and plan.leeway)]

    @cached_property
    def wiring(self) -> list[WiredPart]:
        return wired_parts(self.network, self.wired_parts, self.contracts, self.inputs)

    @cached_property
    def gauge(self) -> PressureGauge:
        return PressureGauge(self.network, self.contracts.outflow)

    @cached_property
    def _phase_names(self) -> dict[str, tuple[str, ...]]:
        return {name: tuple(intersection.phases) for name, intersection in self.network.intersections.items()}

    def _phase_numbers(self, proposal: Keyed[str]) -> list[int | None]:
        if (phases := as_mapping(proposal)) is None:
            raise InputError(f"a proposal maps intersections to phases; {reprlib.repr(proposal)} does not")
        names = self._phase_names
        for name, phase in phases.items():
            if name not in names:
                raise InputError(f"the proposal names {name!r}; the intersections are {listed(names)}")
            if not isinstance(phase, str) or phase not in names[name]:
                raise InputError(f"intersection {name!r} has no phase {phase!r}; it has {listed(names[name])}")
        return [known.index(phases[name]) if name in phases else None for name, known in names.items()]

    def _standing(
        self, memory: Memory, readings: Sequence[Reading], inputs: InputValues | None, recover: bool
    ) -> _Standing:
        if not (
            isinstance(memory, Memory)
            and len(memory.parts) == len(self.wiring)
            and (self.look_ahead.fits(memory.backup) if self.look_ahead else not memory.backup)
            and self.inputs.fits(memory.assumed)
            and all(part.fits(kept) for part, kept in zip(self.wiring, memory.parts))
        ):
            raise InputError("this is not a memory of this controller; pass what start() or the last step returned")
        values = self.inputs.read(inputs)
        assumed, broken = self.inputs.watch(memory.assumed, values)
        texts = tuple(self.inputs.monitors[position].text for position in broken)
        if broken and not recover:
            raise OutsideGuarantee(
                f"outside the guarantee: the inputs break the assumption {listed([f'`{text}`' for text in texts])}. "
                "Pass recover=True to carry on without it"
            )
        survey = self.look_ahead.survey(memory.backup, readings, memory.outside) if self.look_ahead else None
        outside = self._outside_plans(survey, readings, recover) if survey else []
        outside += (name for position in broken for name in self.inputs.monitors[position].intersections)
        afresh = self._shaken(memory.outside) | (survey.afresh if survey else set())
        flags = list(map(_FLAGS.__getitem__, values.values()))
        readings, seen = [*readings, *flags], [*(survey.readings if survey else readings), *flags]
        situations = []
        for named, part, kept in zip(self.wired_parts, self.wiring, memory.parts):
            misled, is_fresh = not part.assumptions.isdisjoint(broken), named.intersections[0] in afresh
            situation = None if misled else part.assess(kept, readings, seen, afresh=is_fresh)
            if situation is None:
                if not recover:
                    reason = part.why_outside(self.network, kept, readings, seen, afresh=is_fresh)
                    raise _outside(named.intersections, reason)
                situation = part.recover(kept, readings, seen, misled=misled)
                outside += named.intersections
            situations.append(situation)
        return _Standing(situations, survey, tuple(dict.fromkeys(outside)), assumed, texts)

    def _outside_plans(self, survey: Survey, readings: Sequence[Reading], recover: bool) -> list[str]:
        links = list(self.network.links.items()) if survey.outside else []
        if survey.outside and not recover:
            at = max(survey.outside, key=lambda at: readings[at].rounded / self.gauge.capacities[at])
            name, link = links[at]
            cause = "and no way is known to keep the spec there"
            if readings[at].exceeds(link.capacity):
                cause = f"above its capacity of {number_text(link.capacity)}"
            raise _outside([link.head], f"link {name} holds {readings[at].rounded:.12g}, {cause}")
        return [links[at][1].head for at in survey.outside]

    def _shaken(self, outside: Sequence[str]) -> set[str]:
        """What left the model may be on its way to any link of the district, and passes for a burst there."""
        plans = {id(plan): plan for name in outside if (plan := self.contracts.plan_at.get(name)) and plan.bursts}
        return {name for plan in plans.values() for name in plan.phases}


def _outside(intersections: Sequence[str], reason: str) -> OutsideGuarantee:
    return OutsideGuarantee(
        f"outside the guarantee at {listed(intersections)}: {reason}. Pass recover=True to carry on without it"
    )
