"""Observations, rewards, actions and rendering of the user's choice."""

import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.spaces import Box, Dict, Discrete
from gymnasium.utils.env_checker import check_env

from symtraffic import InputError, load, synthesize
from symtraffic.config.loader import load_text
from symtraffic.rl import TrafficEnv
from symtraffic.rl.rendering import GREEN, MOVING, QUEUED, RED, YELLOW
from tests.controller.examples import CROSSING, solved
from tests.paths import CORRIDOR

# `a` is green in two phases of J, and half of it turns into `c`.
SLOW_STREET = """
network:
  links:
    a: {to: J, capacity: 20, saturation_flow: 4, lost_time: 1.5, turns: {c: 0.5}}
    b: {to: J, capacity: 10, saturation_flow: 4}
    c: {from: J, to: K, capacity: 10, saturation_flow: 4, travel_time: 2}
    d: {to: K, capacity: 10, saturation_flow: 4}
  intersections:
    J: {phases: {one: [a], both: [a, b], other: [b]}}
    K: {phases: {main: [c], side: [d]}}
demand: []
initial: {default: 0, a: 10, b: 5, c: 4}
spec: G F green(a)
"""


def slow_street(**options):
    env = TrafficEnv(load_text(SLOW_STREET), start="high", **options)
    env.reset(seed=0)
    return env


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "options",
    [
        {"render_mode": None, "discrete": True},
        {"render_mode": "ansi", "observation": "detailed"},
        {"render_mode": "rgb_array", "observation": lambda view: list(view.queues.values())},
        {
            "observation": lambda view: {"is_long": int(view.queues["a"] > 5)},
            "observation_space": lambda view: Dict({"is_long": Discrete(2)}),
        },
    ],
)
def test_gymnasium_makes_and_accepts_it(options):
    result = solved(CROSSING)
    env = gymnasium.make("symtraffic/Traffic-v0", problem=result.problem, shield=result, **options)
    assert env.spec.id == "symtraffic/Traffic-v0" and isinstance(env.action_space, Discrete) == ("discrete" in options)
    check_env(env.unwrapped)


def test_a_view_tells_lost_time_and_travel():
    views = []
    env = slow_street(reward=lambda view: views.append(view) or view.before.queues["a"] - view.queues["a"])
    assert [env.step(action)[1] for action in ([0, 1], [1, 1], [2, 1], [2, 1])] == [0, 2, 0, 0]
    assert [view.time_to_lose["a"] for view in views] == [0.5, 0, 1.5, 1.5]  # a new phase does not restart its green
    assert [view.green["a"] for view in views] == [True, True, False, False]
    assert [(view.approaching["c"], view.ahead["a"]) for view in views] == [(0, 2), (1, 2), (1, 2), (0, 2.5)]
    assert (views[1].waiting, views[3].ages) == ({"a": 8, "b": 1, "c": 4, "d": 0}, {"J": 2, "K": 4})
    assert (views[0].before.phases, views[0].phases) == ({"J": None, "K": None}, {"J": "one", "K": "side"})


def test_the_detailed_observation_goes_on_from_the_plain_one():
    plain, detailed = slow_street(), slow_street(observation="detailed")
    for action, approaching, to_lose in ([0, 1], 0, 1 / 3), ([1, 1], 0.1, 0):
        more = [0, 0, approaching, 0], [0.4, 0, 0, 0], [to_lose, 0, 0, 0], [0, 0]
        assert detailed.step(action)[0] == pytest.approx(np.concatenate([plain.step(action)[0], *more]))


def test_the_text():
    env = slow_street(render_mode="ansi")
    assert env.render().startswith("J: not started\n")
    env.step([0, 0])
    assert env.render().splitlines()[:3] == [
        "J: one for 1 step",
        "  a  starting ##########.......... 10 of 20",
        "  b  red      ##########.......... 5 of 10",
    ]


def test_the_picture_follows_the_traffic():
    env, pixels = slow_street(render_mode="rgb_array"), []
    for action in None, [0, 0], [0, 0]:
        if action:
            env.step(action)
        pixels.append({each: (env.render() == each).all(axis=2).sum() for each in (GREEN, YELLOW, RED, QUEUED, MOVING)})
    assert [[bool(each[colour]) for colour in (GREEN, YELLOW, MOVING)] for each in pixels] == [
        [False, False, False],
        [True, True, False],
        [True, False, True],
    ]
    assert pixels[0][QUEUED] > pixels[1][QUEUED] > pixels[2][QUEUED] and pixels[0][RED] > pixels[1][RED]


def test_a_pickled_environment_goes_on_alike():
    env = slow_street()
    env.step([0, 0])
    np.testing.assert_equal(pickle.loads(pickle.dumps(env)).step([1, 1]), env.step([1, 1]))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"discrete": True}, "lone signal, and there are 4"),
        ({"render_mode": "human"}, "choose rgb_array, ansi or None"),
        ({"observation": "all"}, "give 'detailed', or a function"),
        ({"observation": lambda view: view.queues}, "Return a list or an array"),
        ({"observation": lambda view: None}, "returned None"),
        ({"observation": lambda view: [0] * (1 + bool(view.before))}, r"shape \(2,\); its space has \(1,\)"),
        ({"observation": lambda view: [0], "observation_space": 3}, "give a space"),
        ({"observation_space": Box(0, 1)}, "give that too"),
        ({"reward": "queue"}, "give a function"),
        ({"reward": lambda view: float("nan")}, "return a finite number"),
    ],
)
def test_mistakes_are_named(options, words):
    with pytest.raises(InputError, match=words):
        env = TrafficEnv(load(CORRIDOR), **options)
        env.reset()
        env.step([0, 0, 0, 0])


def test_the_busy_signal_is_shown_as_busy_behind_a_shield_that_lists_the_signals_in_another_order():
    class FirstIsBusy(TrafficEnv):
        def _show(self, phases):
            return super()._show(phases)._replace(held={"J": phases["J"]})

    first, second = (line for line in SLOW_STREET.splitlines(keepends=True) if "phases" in line)
    shield = synthesize(load_text(SLOW_STREET.replace(first + second, second + first)))
    env = FirstIsBusy(load_text(SLOW_STREET), shield, observation="detailed")
    env.reset(seed=0)
    assert env.step([0, 0])[0][-2:].tolist() == [1, 0]
