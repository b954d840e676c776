"""The parts of a composition that play games, and what they promise."""

import math
from collections.abc import Sequence
from fractions import Fraction

from symtraffic.controller.runtime import Controller
from symtraffic.model.numbers import number_text
from symtraffic.report.charts import amount
from symtraffic.report.markup import Markup, joined, note, section, table, tag
from symtraffic.report.plan.roles import has_game
from symtraffic.report.structure import big_number
from symtraffic.text import counted, listed


def composition_section(controller: Controller) -> Markup | None:
    games = [
        [
            str(number),
            listed(part.intersections),
            listed(part.links),
            big_number(math.prod(len(sensor.cuts) + 1 for sensor in part.machine.sensors)),
        ]
        for number, part in enumerate(filter(has_game, controller.parts), 1)
    ]
    if not games:
        return None
    others = len(controller.parts) - len(games)
    return section(
        "Parts and contracts",
        tag(
            "p",
            f"The network was solved as {counted(len(controller.parts), 'part')}. Each keeps its own promises so long "
            "as its neighbours keep theirs, and together they meet the whole spec.",
            f" The table has those with a game; the plan answers for the other {others:,}." * bool(others),
        ),
        table(["part", "intersections", "links", "boxes"], games, shown=8),
        _promises(controller),
        _workloads(controller),
    )


def _promises(controller: Controller) -> Markup | None:
    network, contracts = controller.network, controller.contracts
    rows = [
        [
            link,
            network.links[link].head,
            _by_step(contracts.queue.get(link, ())),
            _by_step(contracts.outflow.get(link, ())),
            _by_step([contracts.settled[link]] if link in contracts.settled else ()),
        ]
        for link in network.links
        if link in contracts.queue or link in contracts.outflow or link in contracts.settled
    ]
    if not rows:
        return None
    header = ["link", "promised by", "queue at most", "outflow at most", "queue in the long run"]
    return joined(
        tag("h3", "Contracts"),
        note(
            "Beside the bounds of the plan, a" if contracts.plans else "A",
            " link promises only its capacity and its saturation flow, unless it is listed here.",
            f" A list gives the bound on each step of a cycle of {contracts.period}." * (contracts.period > 1),
        ),
        table(header, rows, shown=12),
    )


def _workloads(controller: Controller) -> Markup | None:
    rows = []
    for plan in controller.contracts.plans:
        if leeway := plan.leeway:
            for link in (
                link for link in controller.network.links if link in leeway.workloads or link in leeway.intakes
            ):
                workload, intake = leeway.workloads.get(link), leeway.intakes.get(link)
                bounds = [
                    workload.bound if workload else None,
                    *((intake.limit, intake.rate) if intake else [None] * 2),
                ]
                texts = ("–" if bound is None else amount(bound / plan.unit) for bound in bounds)
                rows.append([link, controller.network.links[link].head, *texts])
    if not rows:
        return None
    header = ["link", "leads to", "workload at most", "intake: one step", "intake: each further step"]
    return joined(
        tag("h3", "Workloads and intakes"),
        note(
            "A link's workload is the traffic that will still pass it, on it or on the links of reacting signals "
            "upstream. Its intake bounds what its feeders send in any stretch of steps. Both are in vehicles, rounded."
        ),
        table(header, rows, shown=12),
    )


def _by_step(bounds: Sequence[Fraction]) -> str:
    texts = list(map(number_text, bounds))
    return ", ".join(texts[:1] if len(set(texts)) == 1 else texts) or "–"
