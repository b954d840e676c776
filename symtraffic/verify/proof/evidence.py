"""A counterexample in the user's terms: cells and phases, and the spec line that it breaks."""

from symtraffic.model.numbers import Interval
from symtraffic.model.run import Run, RunStep
from symtraffic.verify.answer import Report
from symtraffic.verify.game.loop import ClosedLoop
from symtraffic.verify.game.variables import LoopVariables
from symtraffic.verify.proof.search import Counterexample, Valuation


def refusal(loop: ClosedLoop, found: Counterexample) -> Report:
    steps = [_step(loop.layout, move) for move in found.moves]
    if found.stuck:
        steps[-1] = RunStep(steps[-1].queues, {}, inputs=steps[-1].inputs)
    when = f"at step {len(steps) - 1}" if found.loop_start is None else "on a run that repeats for ever"
    return Report(False, f"{loop.setting}{found.fault} {when}", Run(tuple(steps), found.loop_start))


def _step(layout: LoopVariables, move: Valuation) -> RunStep:
    names = layout.claim.names
    ends = (cells.edges[move[queue] : move[queue] + 2] for cells, queue in zip(layout.cells, layout.queue))
    return RunStep(
        {link: Interval(*each) for link, each in zip(names.links, ends)},
        {name: phases[move[signal]] for name, phases, signal in zip(names.intersections, names.phases, layout.signal)},
        inputs={name: bool(move[layout.input[position]]) for position, name in enumerate(names.inputs)},
    )
