from functools import cache

import gymnasium
import numpy as np
import pytest
import yaml
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test
from pettingzoo.utils import parallel_to_aec

from bench.learners import train
from bench.towns import town
from symtraffic import InputError, load, synthesize
from symtraffic.config.loader import load_text
from symtraffic.rl import TrafficEnv, parallel_env
from tests.controller.examples import solved
from tests.paths import CORRIDOR
from tests.processes.scripts import script


@cache
def small_town():
    return synthesize(load_text(yaml.safe_dump(town("plain", 4, 0)[0], sort_keys=False)))


def sampled(agents, infos):
    return {name: agents.action_space(name).sample(infos[name].get("action_mask")) for name in agents.agents}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shielded", [False, True])
def test_it_passes_pettingzoos_checks(shielded):
    def agents():
        result = solved()
        env = gymnasium.make(
            "symtraffic/Traffic-v0", problem=result.problem, shield=result if shielded else None, steps=9
        )
        return parallel_env(env.unwrapped)

    parallel_api_test(agents())
    parallel_seed_test(agents)


@pytest.mark.filterwarnings("ignore::UserWarning")  # agents differ in shape, and are not named like player_0
def test_it_converts_to_pettingzoos_other_api():
    api_test(parallel_to_aec(parallel_env(TrafficEnv(load(CORRIDOR), steps=9))), num_cycles=20)


def test_agents_share_out_the_episode_of_the_whole_network():
    result, corrections = small_town(), 0
    network = result.problem.network
    whole = TrafficEnv(result.problem, result, steps=30, observation="detailed")
    agents = parallel_env(TrafficEnv(result.problem, result, steps=30))
    whole.reset(seed=1)
    whole.action_space.seed(0)
    agents.reset(seed=1)
    while agents.agents:
        action = whole.action_space.sample()
        observation, reward, _, truncated, info = whole.step(action)
        seen, rewards, _, truncations, infos = agents.step(dict(zip(agents.agents, action)))
        assert sum(rewards.values()) == pytest.approx(reward) and set(truncations.values()) == {truncated}
        assert list(agents.state()) == list(observation)
        assert sorted(np.concatenate(list(seen.values()))) == sorted(observation)
        assert list(np.concatenate([each["action_mask"] for each in infos.values()])) == list(whole.action_masks())
        for (name, signal), asked in zip(network.intersections.items(), action):
            loads = [info["queues"][link] / network.links[link].capacity for link in network.incoming[name]]
            one_hot = [int(phase == info["phases"][name]) for phase in signal.phases]
            assert seen[name][: len(loads) + len(one_hot)] == pytest.approx(loads + one_hot)
            assert infos[name]["corrected"] == (not one_hot[asked])
            corrections += infos[name]["corrected"]
    assert corrections
    with pytest.raises(gymnasium.error.ResetNeeded):
        agents.step({})


def test_each_agent_pays_for_its_own_links():
    problem = load(CORRIDOR, ["demand=[]"])
    agents = parallel_env(TrafficEnv(problem, start="high"), masks=False)
    _, infos = agents.reset()
    rewards = agents.step(dict.fromkeys(agents.agents, 0))[1]
    for name, signal in problem.network.intersections.items():
        links, green = problem.network.incoming[name], next(iter(signal.phases.values()))
        queues = infos[name]["queues"]
        assert sum(queues[link] for link in links if link not in green) <= -rewards[name] <= sum(map(queues.get, links))
        assert "action_mask" not in infos[name]


def test_agents_take_the_functions_of_their_environment_unless_given_others():
    env = TrafficEnv(
        load(CORRIDOR), observation=lambda view: list(view.queues.values()), reward=lambda view: len(view.queues)
    )
    incoming = env.problem.network.incoming
    for agents, factor in (parallel_env(env), 1), (parallel_env(env, reward=lambda view: -len(view.queues)), -1):
        seen, infos = agents.reset(seed=0)
        for name, links in incoming.items():
            assert seen[name] == pytest.approx([infos[name]["queues"][link] for link in links])
            assert seen[name] in agents.observation_space(name)
        assert agents.step(sampled(agents, infos))[1] == {name: factor * len(incoming[name]) for name in incoming}


def test_an_agent_sees_the_inputs_that_concern_it():
    first, *others = (plain := load(CORRIDOR)).network.intersections
    line = f"G (input(bus) -> F[0:3] green({plain.network.incoming[first][0]}))"
    problem, seen = load(CORRIDOR, ["inputs=[bus, rain]", f"spec={line}"]), {}
    parallel_env(TrafficEnv(problem), observation=lambda view: seen.update({view.signals[0]: list(view.inputs)}) or [0])
    assert seen == {first: ["bus", "rain"], **{name: ["rain"] for name in others}}


def test_mistakes_are_named():
    wrapped = gymnasium.make("symtraffic/Traffic-v0", problem=load(CORRIDOR))
    with pytest.raises(InputError, match=r"pass env\.unwrapped"):
        parallel_env(wrapped)
    agents = parallel_env(wrapped.unwrapped)
    agents.reset()
    good, name = dict.fromkeys(agents.agents, 0), agents.agents[0]
    for actions, words in [
        ([0, 0, 0, 0], "map each agent"),
        ({}, f"agent {name} needs a phase index below 2, and got no action"),
        ({**good, name: 2}, "got 2"),
        ({**good, name: [0, [1]]}, "needs a phase index"),
        ({**good, "nobody": 0}, "no agent 'nobody'"),
    ]:
        with pytest.raises(InputError, match=words):
            agents.step(actions)


def test_only_the_agents_need_pettingzoo():
    source = """
        import sys
        sys.modules["pettingzoo"] = None
        import symtraffic.rl

        try:
            symtraffic.rl.parallel_env(symtraffic.rl.TrafficEnv(symtraffic.load(sys.argv[1])))
        except ImportError as error:
            print(error)
    """
    assert script(source, CORRIDOR).startswith("parallel_env needs PettingZoo")


def test_the_example_learns_and_only_the_shield_keeps_the_lines():
    result = small_town()
    for shield in None, result:
        before, after, broken = train(result.problem, shield, training_seeds=[0], test_seeds=[1], steps=100)
        assert after > before and bool(broken) == (shield is None)
