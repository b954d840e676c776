from dataclasses import replace

import pytest
import yaml

from bench.study import curves, problems
from bench.study.__main__ import IMAGES, PAGE, RESULTS, SERIES, main
from bench.study.largest import LIMIT_SECONDS, corridor_probes
from bench.study.measure import measure
from bench.study.omega_game import decide
from bench.study.rows import CAPPED, FAILED, OK, Row, disagreements, read_rows, write_rows
from bench.study.tables import filled
from symtraffic.config.loader import load_text
from symtraffic.symbolic.solved import SolvedGame
from symtraffic.synthesis.tasks import whole_task


def task_of(data):
    problem = load_text(yaml.safe_dump(data, sort_keys=False))
    return whole_task(problem, problem.partition)


def block(name, **series):
    page = f"<!-- study:{name} -->\nold\n<!-- /study -->"
    return filled(page, {key: series.get(key, []) for key in SERIES}, "")


def test_the_quick_study_writes_rows_plots_and_tables_and_keeps_other_series(tmp_path):
    kept = [Row("cells", 5, verdict="guaranteed", boxes=4**40, abstraction=0.5, product=0.25, game=1.0)]
    (tmp_path / RESULTS).mkdir(parents=True)
    write_rows(tmp_path / RESULTS / "cells.csv", kept)

    assert main(["--quick", "--out", str(tmp_path)]) == 0

    rows = read_rows(tmp_path / RESULTS / "corridor.csv")
    assert [(row.engine, row.status, row.winning_boxes) for row in rows] == [(each, OK, 16) for each in curves.ENGINES]
    (case,) = read_rows(tmp_path / RESULTS / "targets.csv")
    assert None not in (case.game, case.bdd_nodes, case.controller_bytes, case.controller_load, case.step, case.verify)
    assert read_rows(tmp_path / RESULTS / "cells.csv") == kept
    page = (tmp_path / PAGE).read_text()
    assert "| corridor 2 | omega | 16 |" in page
    assert "| cells 5 | symbolic | 1.2e24 |" in page
    images, manual = list((tmp_path / IMAGES).glob("*.svg")), (problems.ROOT / "docs" / "performance.md").read_text()
    assert len(images) == manual.count("](images/") > 0
    assert all(f"](images/{image.name})" in manual for image in images)


@pytest.mark.parametrize(
    "data",
    [
        problems.one_way_grid(4),
        problems.with_demand_boxes(4),
        problems.with_spec_lines(3),
        problems.with_cells(7),
        {**problems.one_way_grid(2), "spec": ["F G (queue(e0_1) <= 10 | green(e0_1))", "G queue(s0_1) <= 30"]},
    ],
)
def test_omega_wins_the_same_boxes_as_the_symbolic_engine(data):
    task = task_of(data)
    summary, game = decide(task), SolvedGame(task)
    assert (summary["verdict"], summary["winning_boxes"]) == (game.coverage, game.winning_boxes())


def test_omega_refuses_a_goal_that_is_not_one_rabin_pair():
    data = {**problems.one_way_grid(2), "spec": ["G F queue(e0_0) <= 10 | F G queue(s0_0) <= 10"]}
    with pytest.raises(NotImplementedError):
        decide(task_of(data))


def test_each_demand_box_changes_the_abstraction():
    assert len(SolvedGame(task_of(problems.with_demand_boxes(16))).abstraction.relations) == 16


def test_shuffling_changes_only_the_order():
    plain, shuffled = problems.case_study(), problems.shuffled(problems.case_study())
    assert shuffled == plain
    assert all(list(shuffled["network"][key]) != list(plain["network"][key]) for key in ("links", "intersections"))


def test_a_bad_problem_and_a_cap_become_rows():
    bad = measure(Row("bad"), {**problems.case_study(), "spec": ["G queue(nowhere) <= 1"]}, 120)
    assert (bad.status, bad.verdict) == (FAILED, "")
    assert bad.note
    assert measure(Row("slow"), problems.family("corridor", 64), 0.01).status == CAPPED


def test_an_engine_that_hits_a_cap_skips_the_larger_sizes(monkeypatch):
    def fake(point, *_):
        return replace(
            point, status={("explicit", 2): CAPPED, ("omega", 1): FAILED}.get((point.engine, point.size), OK)
        )

    monkeypatch.setattr(curves, "measure", fake)
    rows = list(curves.Curve("toy", "things", lambda _: {}, (1, 2, 3)).rows(quick=False))
    sizes = {engine: [row.size for row in rows if row.engine == engine] for engine in curves.ENGINES}
    assert sizes == {"symbolic": [1, 2, 3], "explicit": [1, 2], "omega": [1, 2, 3]}


@pytest.mark.parametrize("cost", [lambda n: 1 + (n / 40) ** 3, lambda n: 2 ** (n / 16), lambda n: n * 1.5])
def test_a_few_probes_come_near_the_largest_corridor(cost):
    def probe(size):
        return Row("corridor", size, status=OK if cost(size) <= LIMIT_SECONDS else CAPPED, process=cost(size))

    found = max(row.size for row in corridor_probes(probe) if row.status == OK)
    assert cost(found) <= LIMIT_SECONDS < cost(found * 1.3)


def test_a_disagreement_is_named():
    rows = [Row("corridor", 2, engine, verdict="partial", winning_boxes=won) for engine, won in (("a", 3), ("b", 4))]
    assert disagreements([rows[0], Row("corridor", 2, "c", CAPPED)]) == []
    assert "disagree on corridor 2" in block("agreement", corridor=rows)


@pytest.mark.parametrize(
    ("seconds", "verdict", "ending"),
    [(1.0, "guaranteed", "| 0.5 | at most 1 | yes |"), (3.0, "guaranteed", "**no** |"), (1.0, "partial", "**no** |")],
)
def test_a_target_needs_a_guarantee_within_its_ratio(seconds, verdict, ending):
    omega = Row("omega on corridor 12", verdict="guaranteed", game=2.0, process=9.0)
    table = block("targets", targets=[omega, Row("corridor-min-green 24", verdict=verdict, process=seconds)])
    assert table.splitlines()[3].endswith(ending)
