import copy
import itertools

import gymnasium
import numpy as np
import pytest
import yaml
from gymnasium.utils.env_checker import check_env

from bench.towns import town
from symtraffic import Controller, InputError, load, synthesize
from symtraffic.config.loader import load_text
from symtraffic.rl import TrafficEnv
from symtraffic.spec.monitor import judge
from tests.controller.examples import BURSTY, CROSSING, composed, solved
from tests.paths import CASES, CONFIGS, CORRIDOR
from tests.processes.scripts import script

RESULTS = {
    "case study": solved,
    "bursty": lambda: solved(BURSTY),
    "composed": composed,
    "partial": lambda: solved((CASES / "grid-1.yaml").read_text()),
}


@pytest.fixture(params=RESULTS)
def result(request):
    return RESULTS[request.param]()


def infos(env, policy, steps, seed=0):
    env.action_space.seed(seed)
    found = [env.reset(seed=seed)[1]]
    return found + [env.step(policy(env))[4] for _ in range(steps)]


def first_phase(env):
    return [0] * len(env.action_space.nvec)


def at_random(env):
    return env.action_space.sample()


def test_each_episode_loses_time_and_travels_anew_and_flows_are_judged_as_sent():
    links = {
        "a": {"to": "u", "capacity": 99, "saturation_flow": 4, "lost_time": 1.5, "turns": {"b": 1}},
        "b": {"from": "u", "to": "v", "capacity": 99, "saturation_flow": 1, "travel_time": 2},
    }
    network = {"links": links, "intersections": {"u": {"phases": {"go": ["a"]}}, "v": {"phases": {"go": ["b"]}}}}
    env = TrafficEnv(load({"network": network, "initial": {"a": [50, 50], "b": 0}, "spec": "G flow(a) <= 2"}))
    for _ in range(2):
        episode = infos(env, first_phase, 4)
        assert [tuple(info["queues"].values()) for info in episode] == [(50, 0), (50, 0), (48, 0), (44, 0), (40, 2)]
        assert [bool(info["broken_lines"]) for info in episode] == [False, False, False, True, True]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shielded", [False, True])
def test_it_passes_gymnasiums_checks(result, shielded):
    check_env(TrafficEnv(result.problem, result.controller if shielded else None), skip_render_check=True)


@pytest.mark.parametrize("demand", ["random", "maximal"])
@pytest.mark.parametrize("policy", [first_phase, at_random])
def test_no_policy_breaks_a_line_behind_the_shield(result, policy, demand):
    _, *steps = infos(TrafficEnv(result.problem, result.controller, steps=None, demand=demand), policy, 300)
    assert steps[-1]["broken_lines"] == [] and not any(info["outside_guarantee"] for info in steps)


def test_without_the_shield_lines_break_and_a_reset_forgets_them():
    env = TrafficEnv(solved(CROSSING).problem)
    assert infos(env, first_phase, 100)[-1]["broken_lines"]
    assert env.reset()[1]["broken_lines"] == []


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "line",
    [
        "G queue(a) <= 20",
        "min_green(v, 2)",
        "max_red(b, 4)",
        "G (queue(b) > 9 -> F[0:2] green(b))",
        "G flow(a) < 9",
        "G (queue(b) > 9 -> X (green(a) & green(b)))",  # lost a step before any conjunct is
        "G (green(a) -> X green(b)) & G (green(a) -> X !green(b))",
    ],
)
def test_a_line_breaks_when_the_monitor_says_so(line, seed):
    problem = load_text(CROSSING, [f"spec={line}"])
    steps = infos(TrafficEnv(problem), at_random, 150, seed)
    trace = [(before["queues"], after["phases"]) for before, after in itertools.pairwise(steps)]
    broken_at = judge(problem.spec[0].formula, problem.network, trace).broken_at
    # The phases of step n are known one call later than its queues.
    told_at = broken_at + (line != "G queue(a) <= 20")
    assert [info["broken_lines"] for info in steps] == [[line] * (call >= told_at) for call in range(len(steps))]


def test_a_refused_arrival_breaks_out_sink():
    problem = load_text(CROSSING, ["solver.out_sink=true", "spec=G F green(a)"])
    last = infos(TrafficEnv(problem), first_phase, 100)[-1]
    assert last["turned_away"] > 0 and last["broken_lines"] == ["solver.out_sink: no arrival is turned away"]


def test_the_masks_tell_which_actions_are_corrected():
    result = solved(CROSSING)
    env = TrafficEnv(result.problem, shield=result.controller)
    seen = set()
    env.reset(seed=0)
    env.action_space.seed(0)
    for _ in range(40):
        masks = env.action_masks()
        assert [not copy.deepcopy(env).step([phase])[4]["corrected"] for phase in range(len(masks))] == list(masks)
        seen |= set(masks)
        env.step(at_random(env))
    assert seen == {True, False}


def test_the_masks_of_a_town_open_phases_off_the_plan_and_are_computed_once_a_step(monkeypatch):
    result = synthesize(load_text(yaml.safe_dump(town("plain", 9, 0)[0], sort_keys=False)))
    env, calls, allowed = TrafficEnv(result.problem, shield=result), [], Controller.allowed
    monkeypatch.setattr(Controller, "allowed", lambda *arguments: calls.append(allowed(*arguments)) or calls[-1])
    signals, plans = result.problem.network.intersections, result.controller.contracts.plan_at
    leavers, steps = set(), 60
    env.reset(seed=0)
    for step in range(steps):
        env.action_masks().fill(False)
        masks = np.split(env.action_masks(), np.cumsum(env.action_space.nvec)[:-1])
        moves = list(calls[-1])
        assert [list(row) for row in masks] == [
            [any(move[name] == phase for move in moves) for phase in each.phases] for name, each in signals.items()
        ]
        move = moves[step % len(moves)]
        info = env.step([list(each.phases).index(move[name]) for name, each in signals.items()])[4]
        assert not (info["corrected"] or info["broken_lines"] or info["outside_guarantee"])
        leavers |= {name for name in signals if move[name] not in plans[name].allowed(name, step)}
    assert leavers == set(signals) and len(calls) == steps


def test_the_observation_and_the_reward():
    env = TrafficEnv(load_text(CROSSING, ["demand=[]"]), start="high", steps=2)
    links = env.problem.network.links
    before = env.reset()[1]["queues"]
    observation, reward, _, truncated, info = env.step([1])
    assert (reward, truncated) == (-before["b"], False)
    loads = [info["queues"][name] / link.capacity for name, link in links.items()]
    assert observation == pytest.approx([*loads, 0, 1, 0, 1 / 9])
    assert env.step([0])[2:4] == (False, True)


def test_seeds_decide_the_episode():
    env = TrafficEnv(load(CORRIDOR))
    assert (
        infos(env, first_phase, 9, seed=1) == infos(env, first_phase, 9, seed=1) != infos(env, first_phase, 9, seed=2)
    )


def test_mistakes_are_named():
    env = TrafficEnv(load(CORRIDOR))
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0, 0, 0, 0])
    env.reset()
    for action in (0, [0, 0, 0, 2], [-1, 0, 0, 0], [0.5, 0, 0, 0], ["main"] * 4, [np.nan] * 4, None):
        with pytest.raises(InputError, match="a phase index for each intersection"):
            env.step(action)
    with pytest.raises(InputError, match="another network"):
        TrafficEnv(load(CORRIDOR), solved(CROSSING).controller)


def test_a_saved_shield_needs_no_solver(tmp_path):
    solved().controller.save(tmp_path / "shield")
    source = """
        import sys
        import symtraffic
        from symtraffic.rl import TrafficEnv

        env = TrafficEnv(symtraffic.load(sys.argv[1]), symtraffic.Controller.load(sys.argv[2]))
        env.reset()
        env.step([0, 0, 0, 0])
        print(sorted({"dd", "spot", "torch", "pandas", "libsumo"} & set(sys.modules)))
    """
    assert script(source, CORRIDOR, tmp_path / "shield") == "[]\n"


def test_a_mean_flow_brings_whole_vehicles():
    env = TrafficEnv(load(CONFIGS / "street-units.yaml"))
    env.reset(seed=0)
    arrivals = {env.step(np.array([0]))[4]["arrivals"] for _ in range(50)}
    assert {0, 1, 2, 3} <= arrivals and all(count % 1 == 0 for count in arrivals)
