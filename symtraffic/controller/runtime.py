"""The controller that users run. It needs only the standard library, and numpy to check a file."""

from __future__ import annotations

import os
import reprlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from symtraffic.controller.data import ControllerData
from symtraffic.controller.file.storage import load_data, save_data
from symtraffic.controller.inputs import InputValues
from symtraffic.controller.keyed import Keyed, as_mapping
from symtraffic.controller.measurement import Measurements, Reading, read_queues
from symtraffic.controller.moves import AllowedMoves, phase_costs
from symtraffic.controller.pressure import PressureGauge
from symtraffic.controller.stepping import PartMemory, Situation
from symtraffic.controller.wiring import WiredPart, wired_parts
from symtraffic.errors import InputError, OutsideGuarantee
from symtraffic.model.numbers import number_text
from symtraffic.text import listed

_FLAGS = Reading(0.0, 0), Reading(1.0, 1)  # an input that is off, and one that is on


class _Standing(NamedTuple):
    """The last fields of the next memory."""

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
        return Memory(tuple(part.start for part in self.wiring), assumed=(0,) * len(self.inputs.monitors))

    def covers(self, queues: Measurements) -> bool:
        """Whether the spec is guaranteed on a run that starts from `queues`."""
        readings = read_queues(self.network.links, queues) + [_FLAGS[False]] * len(self.inputs.names)
        return all(part.covers(readings) for part in self.wiring)

    def step(
        self, memory: Memory, queues: Measurements, recover: bool = False, inputs: InputValues | None = None
    ) -> tuple[dict[str, str], Memory]:
        """The phases to show now, and the next memory. Of the allowed moves, it takes the one with most pressure.

        `inputs` says which of the problem's inputs are on. Outside the guarantee, which includes a broken assumption,
        it raises OutsideGuarantee. With `recover` it does its best instead, and the new memory says so.
        """
        return self.shield(memory, queues, {}, recover, inputs)

    def allowed(self, memory: Memory, queues: Measurements, inputs: InputValues | None = None) -> AllowedMoves:
        """Every move that keeps the guarantee. To take one, propose it to `shield`."""
        situations, _ = self._situations(memory, read_queues(self.network.links, queues), inputs, recover=False)
        pairs = zip(self.parts, situations)
        return AllowedMoves(self.network, [(part.intersections, situation.moves) for part, situation in pairs])

    def shield(
        self,
        memory: Memory,
        queues: Measurements,
        proposal: Keyed[str],
        recover: bool = False,
        inputs: InputValues | None = None,
    ) -> tuple[dict[str, str], Memory]:
        """Like `step`, but take the allowed move that differs from `proposal` at the fewest intersections.

        Pressure breaks ties, and decides the intersections that `proposal` leaves out.
        """
        readings = read_queues(self.network.links, queues)
        proposed = self._phase_numbers(proposal)
        situations, standing = self._situations(memory, readings, inputs, recover)
        merits = self.gauge.merits([reading.rounded for reading in readings], memory.tick)
        chosen = [0] * len(merits)
        memories = []
        for part, situation in zip(self.wiring, situations):
            intersections = part.intersections
            costs = phase_costs([merits[at] for at in intersections], [proposed[at] for at in intersections])
            move = situation.moves.cheapest(costs)
            memories.append(part.advance(situation, move))
            for at, phase in zip(intersections, move):
                chosen[at] = phase
        phases = {name: known[phase] for (name, known), phase in zip(self._phase_names.items(), chosen)}
        return phases, Memory(tuple(memories), (memory.tick + 1) % self.contracts.period, *standing)

    @cached_property
    def wiring(self) -> list[WiredPart]:
        return wired_parts(self.network, self.parts, self.contracts, self.inputs)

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

    def _situations(
        self, memory: Memory, readings: Sequence[Reading], inputs: InputValues | None, recover: bool
    ) -> tuple[list[Situation], _Standing]:
        if not (
            isinstance(memory, Memory)
            and len(memory.parts) == len(self.parts)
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
        readings = [*readings, *map(_FLAGS.__getitem__, values.values())]
        situations = []
        outside: list[str] = []
        # What left the model may be on its way to any link of the district, and passes for a burst there.
        plan_at = self.contracts.plan_at
        shaken = {id(plan_at[name]) for name in memory.outside if name in plan_at and plan_at[name].bursts}
        for named, part, kept in zip(self.parts, self.wiring, memory.parts):
            misled = not part.assumptions.isdisjoint(broken)
            afresh = part.timetable is not None and id(part.timetable.plan) in shaken
            situation = None if misled else part.assess(kept, readings, afresh=afresh)
            if situation is None:
                if not recover:
                    reason = self._why_outside(part, kept, readings, afresh=afresh)
                    raise OutsideGuarantee(
                        f"outside the guarantee at {listed(named.intersections)}: {reason}. "
                        "Pass recover=True to carry on without it"
                    )
                situation = part.recover(kept, readings, misled=misled)
                outside += named.intersections
            situations.append(situation)
        return situations, _Standing(tuple(outside), assumed, texts)

    def _why_outside(self, part: WiredPart, memory: PartMemory, readings: Sequence[Reading], *, afresh: bool) -> str:
        names = list(self.network.links)

        def holding(link: int) -> str:
            return f"link {names[link]} holds {readings[link].rounded:.12g}"

        if overfull := part.overfull(readings):
            capacity = self.network.links[names[overfull[0]]].capacity
            return f"{holding(overfull[0])}, above its capacity of {number_text(capacity)}"
        _, overrun = part.stepper.sense(memory, [readings[link] for link in part.links])
        if overrun:
            return f"{holding(part.links[overrun[0]])}, more than its rate and burst can have brought"
        if part.timetable and (exceeded := part.exceeded(memory, readings, afresh=afresh)):
            bound = part.timetable.bound(names[exceeded[0]], memory.position, afresh=afresh)
            return f"{holding(exceeded[0])}, and the plan is proved for at most {float(bound):.12g} on this step"
        fullest = sorted(part.links, key=lambda link: -readings[link].rounded / self.gauge.capacities[link])
        return f"no move is known to keep the spec while {listed([holding(link) for link in fullest])}"
