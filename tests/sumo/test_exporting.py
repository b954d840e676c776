"""A plan as SUMO's own programs."""

from dataclasses import replace

import pytest

import symtraffic
from symtraffic.cli.main import main
from symtraffic.problem import SolverSettings
from symtraffic.sumo.importing.importer import import_scenario
from symtraffic.sumo.importing.problem_file import commented_text
from symtraffic.sumo.running.driver import read_site
from symtraffic.sumo.running.street import open_street
from symtraffic.sumo.signals.audit import Shown, violations
from symtraffic.sumo.simulator import isolated, simulate
from tests.sumo.scenarios import CORRIDOR, flow, program, scenario

BEGIN, END = 107, 507
WALKS = [("rrrrrrrrrrrrrGrG", 4), ("gGgrrrgGgrrrrGrG", 6), ("gGgrrrgGgrrrrrrr", 7), ("yyyrrryyyrrrrrrr", 4)]
WALKS += [("r" * 16, 2), ("rrruuurrruuurrrr", 1), ("rrrgGgrrrgGgGrGr", 9), ("rrryyyrrryyyrrrr", 3), ("r" * 16, 1)]
PLANS = {"A0": "A0: {phases: [p1: 7, p6: 5], offset: 3}", "B0": "B0: {phases: [p0: 4, p2: 3, p0: 3, p2: 2]}"}


@pytest.fixture(scope="module")
def streets(network, tmp_path_factory):
    net = network(f"{CORRIDOR} --sidewalks.guess --crossings.guess")
    plain = program(("gGgrrrgGgrrrrrrr", 30), ("yyyrrryyyrrrrrrr", 3), ("rrrgGgrrrgGgrrrr", 30), signal="B0")
    demand = flow("left0A0", "B0right0", 40)
    return scenario(net, tmp_path_factory.mktemp("streets"), demand, program(*WALKS) + plain, begin=BEGIN, end=END)


@pytest.fixture(scope="module")
def imported(streets):
    return commented_text(replace(import_scenario(streets, floor=False).problem, plan={}, solver=SolverSettings()))


@pytest.fixture
def export(streets, imported, tmp_path):
    def run(*plans, source="p.yaml"):
        (tmp_path / "p.yaml").write_text(f"{imported}\nplan: {{{', '.join(plans)}}}\n" if plans else imported)
        files = [streets.network, tmp_path / source, "--routes", streets.routes[0], "--additional", *streets.additional]
        return main(["sumo", "export", *map(str, files), "--begin", str(BEGIN), "--out", str(tmp_path / "plan.xml")])

    return run


def test_sumo_shows_the_same_lights_as_the_driver(streets, export, tmp_path):
    assert export(*PLANS.values()) == 0
    problem = symtraffic.load(tmp_path / "p.yaml")
    site = read_site(streets, problem.network, problem.sumo)

    def by_the_driver():
        with open_street(site, 1) as street:
            for step in range((END - BEGIN) // 5):
                street.show({signal: cycle[step % len(cycle)] for signal, cycle in problem.plan.items()})
            return street.shown

    def by_sumo(sumo):
        shown, states = [], {}
        for time in range(BEGIN, END):
            sumo.simulationStep()
            for signal in PLANS:
                if states.get(signal) != (state := sumo.trafficlight.getRedYellowGreenState(signal)):
                    states[signal] = state
                    shown.append(Shown(time, signal, state))
        return shown

    # With nobody in a junction, the driver lengthens no all-red. It begins a little differently: from all red.
    site = site._replace(scenario=replace(streets, routes=()))
    alone = simulate(replace(streets, additional=(*streets.additional, tmp_path / "plan.xml")), 1, by_sumo)
    later = [sorted(row for row in run if row.time > BEGIN + 60) for run in (alone, isolated(streets, by_the_driver))]
    assert later[0] == later[1] and len(later[0]) > 80
    assert {state for state, _ in WALKS} <= {row.state for row in alone}
    for signal in PLANS:
        faults = violations((row for row in alone if row.signal == signal), site.programs[signal].timing)
        assert not [fault for fault in faults if fault.time > BEGIN + 60]


def test_a_controller_exports_the_plan_that_was_proved(export, tmp_path):
    assert export(*PLANS.values()) == 0
    from_the_problem = (tmp_path / "plan.xml").read_text()
    problem = symtraffic.load(tmp_path / "p.yaml", ["spec=['G F green(left0A0)']", "solver.jobs=1"])
    symtraffic.synthesize(problem).controller.save(tmp_path / "c.json.gz")
    (tmp_path / "plan.xml").unlink()
    assert export(source="c.json.gz") == 0
    assert (tmp_path / "plan.xml").read_text() == from_the_problem


def test_what_is_not_exported_as_planned_is_named(export, tmp_path, capsys):
    assert export("A0: {phases: [p1: 1, p6: 12]}") == 0
    said = capsys.readouterr().err
    assert "keep their own programs: B0" in said and "begins late: A0" in said
    assert "B0" not in (tmp_path / "plan.xml").read_text()


@pytest.mark.parametrize(
    ("plans", "message"), [((), "no fixed-time plan"), (["A0: {phases: [p1: 2, p6: 2]}"], "too short")]
)
def test_a_plan_that_is_missing_or_cannot_be_shown_is_refused(export, tmp_path, capsys, plans, message):
    assert export(*plans) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "plan.xml").exists()
