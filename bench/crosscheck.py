"""Send random problems through the solvers, the checker and the true dynamics: `python -m bench.crosscheck 5000`.

Nine problems in ten have a partition: both engines must agree on the verdict and on which boxes win.
The tenth has none, and is given to the plans, and then to games under constant contracts.
A plan that is found is then altered a little, and given back as the problem's own.
The checker must pass every controller, and a hostile run must not break it. `--show N` prints problem N as a file.
"""

import argparse
import sys
import time
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import combinations
from random import Random
from statistics import fmean

from bench.driving import real_fault, unproved_queue
from bench.random_problems import game_problem, reacting_problem, street_problem, town_problem
from bench.random_signals import signals_problem
from symtraffic.budget import NodeBudget, OutOfBudget
from symtraffic.config.writer import problem_text
from symtraffic.errors import InputError
from symtraffic.explicit import engine as explicit
from symtraffic.model.contracts import Contracts
from symtraffic.simulate.drive import fault_in_drive
from symtraffic.symbolic import engine as symbolic
from symtraffic.synthesis.assembly import controller_for
from symtraffic.synthesis.compose.network import NetworkComposer
from symtraffic.synthesis.diagnosis.proofs import Prover
from symtraffic.synthesis.diagnosis.second_opinion import objection_to_proof
from symtraffic.synthesis.pipeline import decide
from symtraffic.synthesis.progress import Observer
from symtraffic.synthesis.proved import fixed_cycles
from symtraffic.synthesis.tasks import Subproblem, whole_task
from symtraffic.verify.checker import check_claim, verify, whole_claim

ENGINES = {"symbolic": symbolic.solve, "explicit": explicit.solve}
SAMPLES = 30
MOST_LINKS_AS_A_WHOLE, NODES_AS_A_WHOLE = 8, 200_000
FEATURES = ("varied", "reacting", "times")  # ranges and freeways; inputs and sums; lost time and travel time
GAMES_A_TOWN = 9  # a problem without a partition costs about as much as so many with one


def case(number, *, reacting=False, varied=False, times=False):
    """One with an even number has a partition."""
    if reacting:
        return reacting_problem(number, varied, times)
    if number % 20 == 19 and not varied:
        return street_problem(number // 2, times)
    return (town_problem if number % 2 else game_problem)(number // 2, varied, times)


KINDS = {
    " ".join(chosen) or "plain": partial(case, **dict.fromkeys(chosen, True))
    for count in range(len(FEATURES) + 1)
    for chosen in combinations(FEATURES, count)
} | {"signals": signals_problem}


def mixed(number):
    """The kind of problem `number`, and its number within that kind. Games take the kinds in turn, and so do towns."""
    towns, place = divmod(number, GAMES_A_TOWN + 1)
    is_town = place == GAMES_A_TOWN
    lap, kind = divmod(towns if is_town else number - towns, len(KINDS))
    return list(KINDS)[kind], 2 * lap + is_town


def compare(problem):
    """A list of what came of the problem, and one of what went wrong."""
    if problem.plan or problem.coordinate:
        return _check_given(problem)
    return _compare_engines(problem) if problem.partition else _check_compositions(problem)


def composed(problem):
    """What each route finds on its own. `synthesize` would stop at the first, which is seldom a plan at this size."""
    whole = Subproblem.whole(problem)
    for route in (NetworkComposer.try_plans, NetworkComposer.try_free_signals):
        result = route(NetworkComposer(problem, whole, Prover(problem, whole), Observer()), [])
        if result.controller:
            yield result


def kind_of(controller):
    plans, machines = controller.contracts.plans, [part for part in controller.parts if any(part.machine.strategy)]
    if not plans:
        return "one game" if len(controller.parts) == 1 else "games under contracts"
    if any(plan.leeway.is_chained(controller.network, link) for plan in plans for link in plan.leeway.workloads):
        return "chained workloads"
    if any(plan.leeway.intakes for plan in plans):
        return "a plan with intakes"
    return "a plan with games" if machines else "a plan"


def _check_compositions(problem):
    outcomes, faults = [], []
    for result in composed(problem):
        outcomes.append(f"{result.verdict}: {kind_of(result.controller)}")
        faults += (f"{outcomes[-1]}: {fault}" for fault in _faults_of(problem, result.controller, result.verdict))
        faults += _false_proofs(problem, None, result.verdict)
        if result.controller.contracts.plans:
            more_outcomes, more_faults = _check_given(_with_plan(problem, fixed_cycles(result.controller.contracts)))
            outcomes, faults = outcomes + more_outcomes, faults + more_faults
        # Neither contracts nor envelopes take part in this one. A grid cannot follow a burst from link to link.
        with suppress(InputError, OutOfBudget):
            if (
                result.controller.contracts != Contracts()
                and not problem.demand.bursts
                and len(problem.network.links) <= MOST_LINKS_AS_A_WHOLE
            ):
                claim = whole_claim(problem, result.controller, covered=result.verdict == "partial")
                report = check_claim(claim, NodeBudget(NODES_AS_A_WHOLE))
                outcomes.append(f"{result.verdict}: checked without contracts too")
                faults += [] if report.passed else [f"without contracts, {report.message}"]
    return outcomes or ["not_found"], faults


def _with_plan(problem, cycles):
    """Most of `cycles` as the problem's own plan, some of them shifted or with a step repeated."""
    rng, plan = Random(repr(cycles)), {}
    for name, cycle in cycles.items():
        if rng.random() < 0.8:
            at = rng.randrange(len(cycle))
            plan[name] = rng.choice((cycle, cycle, cycle[at:] + cycle[:at], cycle[: at + 1] + cycle[at:]))
    return replace(problem, plan=plan, solver=replace(problem.solver, adapt=rng.random() < 0.3))


def _check_given(problem):
    """Whatever the verdict, a run on the plan must stay within the proved queues."""
    if not (problem.plan or problem.coordinate):
        return [], []
    result = decide(problem, Observer())
    faults = _faults_of(problem, result.controller, result.verdict) if result.controller else []
    contracts = result.controller.contracts if result.controller else result.nearest or Contracts()
    faults += filter(None, [unproved_queue(problem, fixed_cycles(contracts), result.proved_queues)])
    given = "a given plan" if problem.plan else "one cycle"
    return [f"{result.verdict}: with {given}"], [f"with {problem.plan or given}, {fault}" for fault in faults]


def _compare_engines(problem):
    task = whole_task(problem, problem.partition)
    solutions = {name: solve(task) for name, solve in ENGINES.items()}
    answers = {name: (solution.coverage, solution.winning_boxes) for name, solution in solutions.items()}
    verdict = solutions["symbolic"].coverage
    if len(set(answers.values())) > 1:
        return [verdict], [f"the engines disagree: {answers}"]
    rng, faults, covered = Random(0), _false_proofs(problem, task.partition, verdict), set()
    if verdict == "not_found":
        return [verdict], faults
    starts = [{name: rng.choice(axis.edges) for name, axis in task.partition.axes.items()} for _ in range(SAMPLES)]
    for name, solution in solutions.items():
        controller = controller_for(problem, (solution.part,), Contracts())
        covered.add(tuple(map(controller.covers, starts)))
        faults += (f"{name}: {fault}" for fault in _faults_of(problem, controller, verdict))
    if len(covered) > 1:
        faults.append("the controllers cover different starts")
    return [f"{verdict}: both engines"], faults


def _false_proofs(problem, partition, verdict):
    """Without a `partition`, only the proofs that need no game are tried."""
    whole = Subproblem.whole(problem)
    prover = Prover(problem, whole)
    proof = prover.doubt(whole, partition) if partition else prover.proof
    if proof and verdict != "not_found" and (proof.hopeless or verdict == "guaranteed"):
        return [f"the verdict is {verdict}, against a proof: {proof.explanation}"]
    return [objection] if proof and (objection := objection_to_proof(problem, proof)) else []


def _faults_of(problem, controller, verdict):
    report = verify(problem, controller, covered=verdict == "partial")
    faults = [] if report.passed else [f"the checker refuses the controller: {report.message}"]
    if fault := real_fault(problem, controller, covered=verdict == "partial"):
        faults.append(f"on the true dynamics, {fault}")
    if fault := fault_in_drive(problem, controller, covered=verdict == "partial"):
        faults.append(f"in the drive of `run`, {fault}")
    return faults


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=300)
    parser.add_argument("--first", type=int, default=0, help="the number of the first problem")
    parser.add_argument("--show", type=int, metavar="N")
    arguments = parser.parse_args()
    if arguments.show is not None:
        kind, own_number = mixed(arguments.show)
        print(problem_text(KINDS[kind](own_number)), end="")
        return 0
    outcomes, seconds, failures = Counter(), defaultdict(list), 0
    for number in range(arguments.first, arguments.first + arguments.count):
        (kind, own_number), began = mixed(number), time.process_time()
        try:
            found, faults = compare(KINDS[kind](own_number))
        except Exception as error:  # one crash must not hide the other problems
            found, faults = ["crashed"], [repr(error)]
        seconds[f"{'towns' if own_number % 2 else 'games'}, {kind}"].append(time.process_time() - began)
        outcomes.update(found)
        failures += bool(faults)
        for fault in faults:
            print(f"problem {number}: {fault}", flush=True)
    for kind, taken in sorted(seconds.items()):
        print(f"{len(taken):>7}  {kind}: {fmean(taken):.3f} s each")
    print()
    for outcome, count in sorted(outcomes.items()):
        print(f"{count:>7}  {outcome}")
    print(f"{arguments.count} problems, {failures} with a fault, in {time.process_time():.0f} s of CPU time")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
