import subprocess

import pytest

from symtraffic.cli.main import main
from symtraffic.controller.c_export import export_c
from tests.controller.c_runs import (
    BAD_PROPOSAL,
    BAD_QUEUE,
    CHECKED,
    FUSED,
    OUTSIDE,
    assert_same_answers,
    built,
    needs_compiler,
    python_run,
)
from tests.controller.examples import AWKWARD_NAMES, BURSTY, CROSSING, contracted, planned, random_controller, solved
from tests.reacting import solved_example, street

pytestmark = needs_compiler


@pytest.mark.parametrize(
    ("make", "flags"),
    [
        (lambda: solved().controller, FUSED),
        (lambda: solved(BURSTY).controller, CHECKED),
        (contracted, FUSED),
        (planned, CHECKED),
        (lambda: random_controller(1), FUSED),
        (lambda: random_controller(5), CHECKED),
        (lambda: random_controller(3, AWKWARD_NAMES), CHECKED),
        (lambda: solved_example("bus").controller, CHECKED),
        (lambda: street("plan").controller, CHECKED),
        (lambda: street("games").controller, FUSED),
        (
            lambda: (
                solved_example(
                    "freeway",
                    "demand=[{cell1: 9, ramp1: 9}]",
                    "spec=G queue(cell2) <= 35",
                    "initial.cell1=5",
                    "initial.cell2=5",
                ).controller
            ),
            FUSED,
        ),
        (lambda: solved_example("uncertain-turns").controller, CHECKED),
    ],
    ids=[
        "case study",
        "bursty",
        "composed",
        "planned",
        "random",
        "random, checked",
        "awkward names",
        "inputs",
        "inputs in a plan",
        "inputs in parts",
        "meters",
        "ranges",
    ],
)
def test_c_matches_python_step_for_step(tmp_path, make, flags):
    controller = make()
    network = controller.network
    export_c(controller, tmp_path)
    run = list(python_run(controller, 1500))
    free, empty = [-1] * len(network.intersections), [0] * (len(network.links) + len(controller.inputs.names))
    run[700:700] = [([1, *free, bad, *empty[1:]], [0, BAD_QUEUE]) for bad in ("nan", "inf", "-1e-8")]
    run[900:900] = [([1, 9, *free[1:], 99, *empty[1:]], [0, BAD_PROPOSAL])]
    names = assert_same_answers(tmp_path, run, flags)
    assert {answer[1] for _, answer in run} == {0, 1, OUTSIDE, BAD_QUEUE, BAD_PROPOSAL}
    expected = [*network.links, *(key for name, at in network.intersections.items() for key in (name, *at.phases))]
    expected += controller.inputs.names
    assert names == [name.partition("\0")[0] for name in expected]


def test_the_command_writes_an_example_that_runs(tmp_path, capsys):
    solved(CROSSING).controller.save(tmp_path / "controller")
    folder = tmp_path / "new" / "c"
    assert main(["export", str(tmp_path / "controller"), "--to", "c", "--out", str(folder)]) == 0
    printed = subprocess.check_output([built(folder, folder / "example.c")], input="1 9\n39 0\n", text=True)
    assert printed == "v=second\nv=first (outside the guarantee)\n"
    assert main(["export", __file__, "--to", "c", "--out", str(tmp_path / "none")]) == 2
    assert "not a controller file" in capsys.readouterr().err
    assert not (tmp_path / "none").exists()
