"""The fixed-time plans that a controller holds: what each signal may do, and what it did in a run."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping
from enum import Enum

from symtraffic.controller.machine import Part
from symtraffic.controller.runtime import Controller
from symtraffic.model.plan import Cycle
from symtraffic.report.markup import Markup, note, section, table, tag
from symtraffic.simulate.baselines import planned_cycles
from symtraffic.simulate.closed_loop import Trace
from symtraffic.simulate.freedom import Freedom
from symtraffic.text import counted


class SignalRole(Enum):
    """In a few words, and in full. The rarer come first."""

    REACTS = "reacts", "no cycle binds it, and a game says which phases are safe"
    SLOT = "chooses in a slot", "a game picks among the phases of a step that has several"
    HANDS_OVER = "starts on the plan", "a game takes over for good once the queues allow"
    HELD = "is held to the plan", "it shows the plan's phases, whatever the queues"
    FREE = "may leave the plan", "it does so only when a look-ahead from the measured queues proves that safe"
    ONE_PHASE = "has one phase", "there is nothing to decide"


def has_game(part: Part) -> bool:
    return not part.follows_plan or bool(part.machine.strategy[0])


def roles_section(controller: Controller, run: Trace, freedom: Freedom | None) -> Markup | None:
    """`run` is the controller's own under random demand, on which `freedom` was measured."""
    if not (cycles := planned_cycles(controller)):
        return None
    roles, departures = dict(_roles(controller, cycles)), _departures(run, cycles)
    counts, order = Counter(roles.values()), list(SignalRole)

    def row(name: str) -> list[str]:
        choices = freedom.choices.get(name) if freedom else None
        return [
            name,
            roles[name].value[0],
            str(departures.get(name, "–")),
            f"{choices} of {freedom.steps}" if freedom and choices is not None else "–",
        ]

    header = ["intersection", "it", "steps off the plan", "steps with a choice"]
    leavers = sum(map(bool, departures.values()))
    return section(
        "How the controller uses the plan",
        tag("p", "The guarantee rests on a fixed-time plan, with bounds on the queues that it serves."),
        tag("ul", (_role_item(role, counts[role], len(roles)) for role in order if counts[role])),
        tag(
            "p",
            f"In the run of {counted(len(run.queues), 'step')} under random demand, "
            f"{counted(leavers, 'signal') if leavers else 'no signal'} left the plan.",
        ),
        table(header, list(map(row, sorted(roles, key=lambda name: order.index(roles[name])))), shown=12),
        note("The last two columns are from that run."),
    )


def _roles(controller: Controller, cycles: Mapping[str, Cycle]) -> Iterator[tuple[str, SignalRole]]:
    for part in controller.parts:
        for name in part.intersections:
            if len(controller.network.intersections[name].phases) == 1:
                yield name, SignalRole.ONE_PHASE
            elif name not in cycles:
                yield name, SignalRole.REACTS
            elif part.follows_plan and has_game(part):
                yield name, SignalRole.HANDS_OVER
            elif has_game(part) and any(len(allowed) > 1 for allowed in cycles[name]):
                yield name, SignalRole.SLOT
            else:
                leeway = controller.contracts.plan_at[name].leeway
                yield name, SignalRole.FREE if leeway and name in leeway.rules else SignalRole.HELD


def _role_item(role: SignalRole, count: int, signals: int) -> Markup:
    words, meaning = role.value
    return tag("li", tag("b", f"{count:,} of {counted(signals, 'signal')}. "), f"Such a signal {words}: {meaning}.")


def _departures(run: Trace, cycles: Mapping[str, Cycle]) -> dict[str, int]:
    """By signal, the steps on which it showed a phase that its plan does not have there."""
    found = {}
    for (name, signal), shown in zip(run.network.intersections.items(), run.phases.T.tolist()):
        if name in cycles:
            phases = list(signal.phases)
            found[name] = sum(phases[at] not in allowed for at, allowed in zip(shown, itertools.cycle(cycles[name])))
    return found
