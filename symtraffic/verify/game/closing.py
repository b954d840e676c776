"""From a claim to its closed loops: one within the guarantee, and one for recovery, in which queues can be anything.

With inputs there is a third, for a recovery during which the assumptions still hold.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from symtraffic.symbolic.space import Bdd, Variable
from symtraffic.verify.claims.claim import Claim, LeadIn
from symtraffic.verify.game.ages import GreenAges
from symtraffic.verify.game.inputs import WiredInputs
from symtraffic.verify.game.lead_in import followed, watched, within
from symtraffic.verify.game.loop import ClosedLoop, LoopMonitor, WiredStrategy
from symtraffic.verify.game.monitors import Watcher
from symtraffic.verify.game.traffic import QueueSteps
from symtraffic.verify.game.variables import LoopVariables
from symtraffic.verify.game.wiring import WiredMachine
from symtraffic.verify.rows import Lasso
from symtraffic.verify.spec.translation import automaton_of
from symtraffic.verify.wording import amount_text, listed


class _Setting(NamedTuple):
    """What a machine goes by in one of the loops."""

    strategy: Callable[[WiredMachine], WiredStrategy]
    registers: Callable[[WiredMachine], list[Variable]]  # those that are not reset there


_GUARANTEE = _Setting(lambda machine: machine.strategy, lambda machine: machine.plain)
_RECOVERY = _Setting(lambda machine: machine.recovery, lambda machine: machine.kept)
_RESPONSE = _Setting(lambda machine: machine.response, lambda machine: machine.kept_in_response)


def closed_loops(claim: Claim) -> list[ClosedLoop]:
    """Empty if the controller covers no initial state."""
    return list(_Closing(claim).loops())


class _Closing:
    def __init__(self, claim: Claim) -> None:
        automata = [automaton_of(goal.shape) for goal in claim.goals]
        self._claim = claim
        self._layout = layout = LoopVariables(claim, automata)
        self._space = space = layout.space
        self._machines = machines = [WiredMachine(layout, index) for index in range(len(claim.machines))]
        self._watchers = [Watcher(layout, index, automaton) for index, automaton in enumerate(automata)]
        clock, ticks = layout.clock, map(layout.time.after, range(layout.time.size))
        ticking = {clock: clock.select([layout.following[clock].equals(tick) for tick in ticks])}
        self._updates = ticking | {variable: each for machine in machines for variable, each in machine.updates.items()}
        # Recovery resets the other registers, so there they can be anything.
        self._kept = {variable: self._updates[variable] for variable in [clock, *(v for m in machines for v in m.kept)]}
        self._misread = {reason: states for machine in machines for reason, states in machine.misread.items()}
        self._covered = space.all_of(machine.strategy.modes[0][-1].covered for machine in machines)
        self._covered &= ~space.any_of(self._misread.values())
        self._surroundings = WiredInputs(layout)
        self._known_moves: dict[_Setting, Bdd] = {}
        self._fresh = space.all_of([clock.equals(0), *(machine.start for machine in machines)])
        self._fresh &= space.all_of(watcher.state.equals(0) for watcher in self._watchers)

    def loops(self) -> Iterator[ClosedLoop]:
        claim, layout, space, plan = self._claim, self._layout, self._space, self._claim.lead_in
        ages = GreenAges(layout, self._kept, self._fresh)
        start = self._initial_queues() & self._fresh & self._surroundings.start & ages.start
        if claim.only_covered:
            claimed = space.all_of(machine.starts for machine in self._machines) & ~space.any_of(self._misread.values())
            start &= claimed | (within(layout, plan, 0) if plan else space.false)
        if start == space.false:
            return
        traffic = QueueSteps(layout, ages)
        memory = self._updates | ages.relations | traffic.estimate_relations() | self._surroundings.relations
        if plan:
            start = self._handovers(plan, start, memory)
        on_signals = [watcher for watcher in self._watchers if watcher.goal.in_recovery]
        others = [watcher for watcher in self._watchers if not watcher.goal.in_recovery]
        has_recovery = on_signals or any(signal.bound_in_recovery for signal in claim.signals)
        signal_start = self._start_of_recovery(on_signals, self._kept, self._fresh)
        signal_monitors, signal_states, signal_related = self._watch(on_signals, signal_start, _RECOVERY)
        monitors, states, related = self._watch(others, start, _GUARANTEE)

        queues = traffic.queue_relations()
        settles = any(each.sure != each.settled for road in claim.roads for each in road.services if each)
        readings = {road: reading for machine in self._machines for road, reading in machine.readings.items()}
        memory |= signal_states | states
        yield ClosedLoop(
            layout,
            "counting from the step on which the machine takes over from the plan, " if plan else "",
            layout.projected(start, [*memory, *layout.queue]),
            [machine.strategy for machine in self._machines],
            memory,
            queues,
            QueueSteps(layout, ages, settled=True).queue_relations() if settles else queues,
            list(map(self._surroundings.excusing, [*signal_monitors, *monitors])),
            self._misread,
            dict([*self._wrong_phases(in_recovery=False), *self._broken_promises(traffic)]),
            {road: reading & traffic.usual_estimate(road) for road, reading in readings.items()},
            [*signal_related, *related, *self._surroundings.related(self._updates)],
        )
        if has_recovery:
            memory, free = self._kept | signal_states, list[dict[Variable, Bdd]]([{}])
            yield ClosedLoop(
                layout,
                "in recovery, where the queues can be anything, ",
                layout.projected(signal_start, list(memory)),
                [machine.recovery for machine in self._machines],
                memory,
                free,
                free,
                signal_monitors,
                {},
                dict(self._wrong_phases(in_recovery=True)),
                {},
                signal_related,
            )
        if any(goal.in_response for goal in claim.goals) or any(machine.response for machine in claim.machines):
            yield self._response()

    def _response(self) -> ClosedLoop:
        watchers = [watcher for watcher in self._watchers if watcher.goal.in_recovery or watcher.goal.in_response]
        kept = self._kept | {
            each: self._updates[each] for machine in self._machines for each in machine.kept_in_response
        }
        memory, free = kept | self._surroundings.relations, list[dict[Variable, Bdd]]([{}])
        start = self._start_of_recovery(watchers, memory, self._fresh & self._surroundings.start)
        monitors, states, related = self._watch(watchers, start, _RESPONSE)
        return ClosedLoop(
            self._layout,
            "in recovery, where the queues can be anything, ",
            self._layout.projected(start, [*memory, *states]),
            [machine.response for machine in self._machines],
            memory | states,
            free,
            free,
            list(map(self._surroundings.excusing, monitors)),
            {},
            dict(self._wrong_phases(in_recovery=True)),
            {},
            [*related, *self._surroundings.related(kept)],
        )

    def _initial_queues(self) -> Bdd:
        """No burst is spent at the start, so each estimate is its queue."""
        layout, states = self._layout, self._space.true
        for index, (road, cells, queue) in enumerate(zip(self._claim.roads, layout.cells, layout.queue)):
            states &= queue.among(range(cells.holding(road.initial.low), cells.holding(road.initial.high) + 1))
            if index in layout.estimate:
                states &= layout.estimate[index].select([queue.equals(cell) for cell in range(queue.size)])
        return states

    def _handovers(self, plan: LeadIn, start: Bdd, memory: dict[Variable, Bdd]) -> Bdd:
        """Where the machine takes over, and where it would have to: above the envelope, or on a misreading."""
        layout = self._layout
        step = watched(layout, plan, memory.values(), self._watchers)
        found, ending = start & ~within(layout, plan, 0), self._space.any_of([self._covered, *self._misread.values()])
        for states in followed(layout, plan, start, step, bounded=True):
            found |= states & ending
            if states <= ending:
                break
        return found

    def _start_of_recovery(self, watchers: Sequence[Watcher], kept: dict[Variable, Bdd], fresh: Bdd) -> Bdd:
        """Recovery keeps to a plan as long as that is followed, and can hand over at whatever queues."""
        layout, plan = self._layout, self._claim.lead_in
        memory = kept | {watcher.state: watcher.relation for watcher in watchers}
        start = layout.projected(fresh, list(memory))
        if plan is None:
            return start
        states = followed(layout, plan, start, watched(layout, plan, kept.values(), watchers), bounded=False)
        return self._space.any_of(states) & layout.projected(self._covered, list(memory))

    def _watch(
        self, watchers: Sequence[Watcher], start: Bdd, setting: _Setting
    ) -> tuple[list[LoopMonitor], dict[Variable, Bdd], list[Variable]]:
        """The monitors, the relations of those that need a variable, and what may keep step with those."""
        layout = self._layout
        registers = [each for machine in self._machines for each in setting.registers(machine)]
        supports = {register: self._updates[register].support for register in registers}
        monitors, states, related = [], {}, []
        for watcher in watchers:
            candidates = watcher.candidates(supports)
            for register in candidates:
                read = [
                    *watcher.read,
                    *(each for each in layout.variables if supports[register].intersection(each.bits)),
                ]
                moves = layout.projected(self._moves(setting), read)
                if monitor := watcher.through(register, self._updates[register], start, moves):
                    supports[register] = supports.pop(register)  # the next watcher tries the others first
                    break
            else:
                monitor = watcher.monitor()
                if watcher.state.size > 1:
                    states[watcher.state] = watcher.relation
                    related += [watcher.state, *candidates]
            monitors.append(monitor)
        return monitors, states, related

    def _moves(self, setting: _Setting) -> Bdd:
        if setting not in self._known_moves:
            self._known_moves[setting] = self._space.all_of(setting.strategy(each).moves() for each in self._machines)
        return self._known_moves[setting]

    def _wrong_phases(self, *, in_recovery: bool) -> Iterator[tuple[str, Bdd]]:
        for index, (signal, name) in enumerate(zip(self._claim.signals, self._claim.names.intersections)):
            if signal.bound_in_recovery or not in_recovery:
                yield f"{name} shows a phase that the plan does not allow", ~self._layout.allowed(index)

    def _broken_promises(self, traffic: QueueSteps) -> Iterator[tuple[str, Bdd]]:
        layout = self._layout
        for index, (road, name) in enumerate(zip(self._claim.roads, self._claim.names.links)):
            if row := road.promised_queue:
                kept = layout.timed(row, partial(layout.at_most, index))
                yield f"the contract on the queue of link {name} (at most {_text(row)}) is broken", ~kept
            if any(by_phase := [service and service.promised for service in road.services]):
                at_most = partial(layout.at_most, index)
                kept = layout.signal[road.head].select(
                    [layout.timed(each, at_most) if each else self._space.true for each in by_phase]
                )
                yield f"the contract on the outflow of link {name} is broken", ~kept
            if self._claim.out_sink and not road.assumed:
                yield f"link {name} may refuse an arrival, which solver.out_sink forbids", traffic.overflow(index)


def _text(row: Lasso) -> str:
    return listed([amount_text(row.value(step)) for step in range(len(row.amounts))])
