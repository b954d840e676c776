"""A plan in the problem file is followed, and is proved or shown to fail."""

import json
from dataclasses import replace
from fractions import Fraction
from random import Random

import pytest
import yaml

from bench.towns import town
from symtraffic import InputError, load, simulate_policies
from symtraffic.cli.main import main
from symtraffic.config.loader import load_text
from symtraffic.config.plan import plan_text
from symtraffic.config.writer import problem_text
from symtraffic.model.dynamics import step
from symtraffic.synthesis.diagnosis.plan_run import with_plan_run
from symtraffic.synthesis.proved import fixed_cycles, proved_queues
from symtraffic.synthesis.tasks import Subproblem
from symtraffic.verify.checker import verify
from tests.hostile import HostileDemand
from tests.paths import CASES, CONFIGS
from tests.problems import load_data, solved_here

JUNCTION = CONFIGS / "junction.yaml"


def junction(phases="[main: 4, side: 2]", *overrides, offset=0):
    return load(JUNCTION, [f"plan={{J: {{phases: {phases}, offset: {offset}}}}}", *overrides])


def longest_queues(problem, steps):
    """Under the whole `plan` and the highest demand."""
    rows = [{link: start.high for link, start in problem.initial.items()}]
    arrivals = {link: ends.high for link, ends in problem.demand.boxes[0].items()}
    for time in range(steps):
        signals = {name: cycle[time % len(cycle)] for name, cycle in problem.plan.items()}
        rows.append(step(problem.network, rows[-1], signals, arrivals))
    return {link: max(row[link] for row in rows) for link in rows[0]}


def stubborn_run(problem, controller, steps=60):
    """Every signal proposes a random phase. Yields the queues and the phases."""
    rng, network, memory = Random(0), problem.network, controller.start()
    queues = {link: start.high for link, start in problem.initial.items()}
    hostile = HostileDemand(rng, network, problem.demand)
    for _ in range(steps):
        proposal = {name: rng.choice(list(each.phases)) for name, each in network.intersections.items()}
        phases, memory = controller.shield(memory, queues, proposal, inputs=dict.fromkeys(problem.inputs, False))
        yield queues, phases
        queues = step(network, queues, phases, hostile.arrivals(), hostile.conditions())


def departures(problem, controller):
    run = enumerate(stubborn_run(problem, controller))
    return {
        name
        for time, (_, phases) in run
        for name, cycle in problem.plan.items()
        if phases[name] != cycle[time % len(cycle)]
    }


def witnessed(kind, signals, seed, share=1):
    data, cycles = town(kind, signals, seed)
    given = {name: cycles[name] for name in list(cycles)[: round(share * len(cycles))]}
    return load_data({**data, **yaml.safe_load(plan_text(given))})


def test_the_first_phase_begins_on_the_offset_and_a_phase_may_recur():
    problem = junction("[main: 20 s, side: 1, main: 1, side: 2]", offset="80 s")
    assert problem.plan == {"J": ("side", "side", "main", "main", "side", "main")}
    assert load_text(problem_text(problem)).plan == problem.plan


@pytest.mark.parametrize(
    ("phases", "cause"),
    [
        ("[main: 4, sid: 2]", "Did you mean 'side'"),
        ("[main: 25 s]", "2.5 steps"),
        ("[main: 0]", "above 0"),
        ("[main: 1e9]", "longer than 960"),
        ("[]", "no phase"),
        ("[main, side]", "one phase and its steps"),
        ("{main: 4}", "a list"),
    ],
)
def test_a_bad_plan_names_its_cause(phases, cause):
    with pytest.raises(InputError, match=cause):
        junction(phases)


def test_a_plan_and_a_partition_exclude_each_other():
    with pytest.raises(InputError, match="without a partition"):
        junction("[main: 4]", "partition.cuts={west: [8]}")


@pytest.mark.parametrize("name", ["null", "a b", "${x}", "7", "ö: [", "a\nb"])
def test_any_name_is_saved_so_that_it_loads(name):
    data = yaml.safe_load(JUNCTION.read_text().replace("min_green(J, 2)", "G true"))
    typed = name.replace("${", r"\${")
    data["network"]["intersections"]["J"]["phases"][typed] = []
    cycles = {"J": (name, "main", name, name)}
    assert load_text(yaml.safe_dump(data) + plan_text(cycles)).plan == cycles


@pytest.mark.parametrize("offset", [0, 2, 4])
def test_a_good_plan_is_proved_as_tightly_as_it_runs(offset):
    problem = junction(offset=offset)
    result = solved_here(problem)
    assert (result.verdict, result.decided_by) == ("guaranteed", "the given plan")
    assert verify(problem, result.controller).passed and not departures(problem, result.controller)
    assert result.proved_queues == longest_queues(problem, 60)


def test_with_adapt_the_plan_is_only_the_backup():
    held, free = junction(), junction("[main: 4, side: 2]", "solver.adapt=true")
    result = solved_here(free)
    assert verify(free, result.controller).passed and departures(free, result.controller) == {"J"}
    assert result.proved_queues == {"west": 24, "east": 24, "north": 12, "south": 12}
    assert "only `solver.adapt` allows" in verify(held, result.controller).message


def test_the_checker_refuses_another_plan_and_a_game():
    assert "on step 0" in verify(junction(offset=2), solved_here(junction()).controller).message
    assert "on step 6" in verify(junction("[main: 4, side: 3]"), solved_here(junction()).controller).message
    assert "leaves it to a game" in verify(junction(), solved_here(load(JUNCTION)).controller).message


@pytest.mark.parametrize(
    ("phases", "overrides", "line", "steps"),
    [
        ("[main: 7, side: 4]", ["spec.3=true"], 1, 7),
        ("[main: 6, side: 1]", ["spec.3=true"], 0, 8),
        ("[main: 6, side: 4]", ["spec.3=G queue(north) <= 11"], 3, 7),
        ("[main: 4, side: 2]", ["demand.0.west={rate: 3.5, burst: 14}"], 2, 7),
    ],
)
def test_a_plan_that_breaks_a_line_is_shown_to(phases, overrides, line, steps):
    result = solved_here(junction(phases, *overrides))
    assert result.verdict != "guaranteed" and [each.position for each in result.shortfalls] == [line]
    shown = with_plan_run(result, result.explanation)
    assert shown.lines == (line,) and shown.run.real and len(shown.run.steps) == steps
    filling = {"north", "south"} if phases == "[main: 6, side: 1]" else set()  # and no line bounds them
    assert result.proved_queues.keys() == result.problem.network.links.keys() - filling


def test_a_partial_controller_that_may_leave_the_plan_gets_no_bounds_from_it():
    start = "initial.north=[0, 10]"
    held, free = (solved_here(junction("[main: 4, side: 2]", start, f"solver.adapt={on}")) for on in (False, True))
    assert held.verdict == free.verdict == "partial"
    assert held.proved_queues["north"] == 15 and free.proved_queues == {}


def test_a_partial_controller_with_another_plan_gets_no_bounds_from_the_nearest():
    result = solved_here(junction("[main: 4, side: 2]", "initial.north=[0, 10]"))
    other = solved_here(junction(offset=2)).controller
    whole = Subproblem.whole(result.problem)
    assert proved_queues(result, whole) and not proved_queues(replace(result, controller=other), whole)


def test_a_plan_that_fails_is_saved_only_as_the_nearest(tmp_path):
    overrides = ["demand.0.north=3", "report=false", "solver.diagnosis_time=0"]
    assert main(["run", str(JUNCTION), *overrides, "--out", str(tmp_path)]) == 1
    assert "It is not proved to keep the whole spec" in (tmp_path / "found-plan.yaml").read_text()


def test_a_line_that_is_only_unproved_gets_no_run():
    result = solved_here(junction("[main: 4, side: 2]", "spec.3=G (green(west) -> queue(west) >= 1)"))
    assert result.shortfalls and with_plan_run(result, result.explanation) is None


@pytest.mark.parametrize(("kind", "share"), [("plain", 1), ("plain", 0.5), ("bursty", 0.3), ("recover", 1)])
def test_named_signals_keep_their_plan_and_the_others_are_solved(kind, share):
    problem = witnessed(kind, 9, 1, share)
    result = solved_here(problem)
    assert result.verdict == "guaranteed" and verify(problem, result.controller).passed
    assert not departures(problem, result.controller)
    assert (
        result.controller.contracts.plans[0].leeway.rules.keys() == problem.network.intersections.keys() - problem.plan
    )
    for queues, _ in stubborn_run(problem, result.controller):
        assert all(queue <= result.proved_queues[link] for link, queue in queues.items())


def test_a_given_signal_can_stand_beside_one_that_reacts():
    problem = load(CASES / "reacting" / "railway-3.yaml")
    given = replace(problem, plan=fixed_cycles(solved_here(problem).controller.contracts))
    result = solved_here(given)
    assert 0 < len(given.plan) < 3 and result.verdict == "guaranteed" and verify(given, result.controller).passed
    assert not departures(given, result.controller)


def test_cycles_with_no_short_common_period_are_named():
    data = town("plain", 4, 1)[0]
    signals = list(data["network"]["intersections"].items())
    plan = {name: {"phases": [{next(iter(each["phases"])): steps}]} for (name, each), steps in zip(signals, (97, 101))}
    assert "only after 9,797 steps" in solved_here(load_data({**data, "plan": plan})).explanation.text


def test_a_found_plan_is_saved_ready_to_paste(tmp_path):
    file = tmp_path / "town.yaml"
    file.write_text(yaml.safe_dump(town("plain", 9, 1)[0]))
    run = ["run", str(file), "report=false", "solver.jobs=1", "--out", str(tmp_path / "out")]
    assert main(run) == 0
    file.write_text(file.read_text() + (tmp_path / "out" / "found-plan.yaml").read_text())
    assert main(run) == 0 and not (tmp_path / "out" / "found-plan.yaml").exists()
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (summary["decided_by"], summary["verified"]) == ("the given plan", True)
    for link, queue in longest_queues(load(file), 150).items():
        assert queue <= Fraction(str(summary["proved_queues"][link])) <= queue + Fraction(1, 20)


def test_a_game_proves_the_bounds_of_its_spec():
    result = solved_here(load(JUNCTION, ["spec.3=G F green(north)"]))
    assert result.proved_queues == {"west": 24, "east": 24}


def test_the_plan_can_be_simulated_with_no_controller():
    assert "fixed-time plan" in simulate_policies(junction(), steps=12).to_frame()["policy"].tolist()
