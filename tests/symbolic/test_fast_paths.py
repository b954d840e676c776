"""Each short cut against the plain computation."""

from random import Random

import pytest

import symtraffic
from bench.study.problems import one_way_grid, shuffled
from symtraffic.model.topology import road_order
from symtraffic.symbolic.arena import CornerArena, RelationArena
from symtraffic.symbolic.game import solve_game
from symtraffic.symbolic.relation import Relation
from symtraffic.symbolic.solved import SolvedGame
from symtraffic.synthesis.tasks import whole_task
from symtraffic.testing.generate import random_problem
from tests.hostile import hostile_run
from tests.problems import family, family_data, load_data


class PlainArena(RelationArena):
    sweep = ()

    def __init__(self, product, abstraction):
        super().__init__(product, abstraction)
        self._demand_boxes = [Relation(self.space, factors) for factors in abstraction.relations]


def random_games(count):
    for seed in range(count):
        problem = random_problem(Random(seed), max_intersections=3, bursty=seed % 4 == 0)
        yield SolvedGame(whole_task(problem, problem.partition))


def winning_states(game, arena):
    space = game.encoding.space
    return solve_game(arena, game.product.tree, game.legal, space.false, space.true).states


def test_the_upper_corner_the_sweep_and_the_early_stop_change_no_winning_state():
    corners = 0
    for game in random_games(120):
        plain = winning_states(game, PlainArena(game.product, game.abstraction))
        assert winning_states(game, game.arena) == plain
        assert game.winning == game.product.at_start(plain)
        corners += isinstance(game.arena, CornerArena) and plain != game.encoding.space.false
    assert corners >= 10


def test_widened_targets_and_simplified_relations_change_no_rank_of_a_grid():
    problem = load_data(one_way_grid(6))
    game = SolvedGame(whole_task(problem, problem.partition))
    space, plain = game.encoding.space, PlainArena(game.product, game.abstraction)
    expected = solve_game(plain, game.product.tree, game.legal, space.false, space.true)

    def layers(won):
        return [(layer.states, layer.moves) for goal in won.goals for layer in goal.ranks]

    assert layers(game.won) == layers(expected)
    queues = game.encoding.queue.values()
    assert any(space.widened(states, expected.states, queues) != states for states, _ in layers(expected))


def test_clusters_and_factors_that_are_passed_over_change_no_legal_step(monkeypatch):
    for game in random_games(30):
        clustered = RelationArena(game.product, game.abstraction)
        with monkeypatch.context() as patch:
            patch.setattr("symtraffic.symbolic.relation.CLUSTER_NODES", 0)
            link_by_link = RelationArena(game.product, game.abstraction)
        for target in game.arena.targets:
            first, second = (game.legal & each.controllable_predecessor(target) for each in (clustered, link_by_link))
            assert first == second


@pytest.mark.parametrize(("name", "size"), [("corridor", 9), ("grid", 3)])
def test_the_order_in_the_file_does_not_matter(name, size):
    assert road_order(load_data(shuffled(family_data(name, size))).network) == road_order(family(name, size).network)


def test_sixteen_signals_give_a_saved_controller_that_runs(tmp_path):
    problem = family("corridor", 16)
    result = symtraffic.synthesize(problem)
    assert (result.verdict, result.boxes, result.winning_boxes) == ("guaranteed", 4**16, 4**16)
    result.controller.save(tmp_path / "controller")
    full = {name: link.capacity for name, link in problem.network.links.items()}
    trace = hostile_run(Random(0), problem, symtraffic.Controller.load(tmp_path / "controller"), full, 220)
    assert all(queues[f"m{index}"] <= 30 for queues, _ in trace[60:] for index in range(1, 17))
    assert all(any(signals[name] == "cross" for _, signals in trace[60:]) for name in problem.network.intersections)
