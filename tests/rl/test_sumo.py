import os
import tempfile

import gymnasium
import pytest
from gymnasium.utils.env_checker import check_env

from symtraffic import InputError, load, synthesize
from symtraffic.processes.family import family
from symtraffic.rl import SumoEnv
from symtraffic.sumo.importing.importer import import_scenario
from symtraffic.sumo.running.street import Street
from symtraffic.sumo.signals.audit import violations
from tests.paths import CORRIDOR
from tests.sumo.scenarios import CROSSING, generate, scenario, straight_flows


@pytest.fixture(scope="module")
def crossing(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crossing")
    return scenario(generate(folder / "streets.net.xml", CROSSING), folder, straight_flows(), end=400)


@pytest.fixture(scope="module")
def result(crossing):
    return synthesize(import_scenario(crossing).problem)


@pytest.fixture
def make(crossing, result, monkeypatch):
    monkeypatch.setattr("symtraffic.rl.sumo.has_other_threads", lambda: False)
    return lambda shield=None: SumoEnv(result.problem, crossing.network, shield, routes=crossing.routes, end=400)


def episode(env, policy, seed=0):
    env.action_space.seed(seed)
    infos = [env.reset(seed=seed)[1]]
    while "totals" not in infos[-1]:
        *_, truncated, info = env.step(policy())
        assert truncated == ("totals" in info)
        infos.append(info)
    return infos


@pytest.mark.filterwarnings("error")
def test_it_passes_gymnasiums_checks(make, result):
    with make(result.controller) as env:
        check_env(env, skip_render_check=True)


def test_the_shield_serves_the_road_that_a_policy_starves(make, result):
    with make() as bare, make(result.controller) as shielded:
        starved, served = episode(bare, lambda: [0]), episode(shielded, lambda: [0])
    assert starved[-1]["broken_lines"] and not served[-1]["broken_lines"]
    assert any(info["corrected"] for info in served[1:])
    assert served[-1]["totals"]["delay"] < starved[-1]["totals"]["delay"] / 2


def test_a_restless_policy_gets_safe_changes(make, monkeypatch):
    finish = Street.finish

    def audited(street):
        assert any("y" in shown.state for shown in street.shown)
        assert list(violations(street.shown, street._site.programs["A0"].timing)) == []
        return finish(street)

    monkeypatch.setattr(Street, "finish", audited)
    with make() as env:
        assert episode(env, env.action_space.sample)[-1]["totals"]["collisions"] == 0


def test_seeds_decide_the_episode_in_a_fork_or_a_new_interpreter(make, monkeypatch):
    with make() as env:
        first, other = episode(env, env.action_space.sample), episode(env, env.action_space.sample, seed=1)
        monkeypatch.setattr("symtraffic.rl.sumo.has_other_threads", lambda: True)
        assert first == episode(env, env.action_space.sample) != other
        with pytest.raises(gymnasium.error.ResetNeeded):
            env.step([0])


def test_nothing_is_left_behind(make, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    before = family(os.getpid())
    closed, dropped = make(), make()
    for _ in range(2):
        closed.reset()
        dropped.reset()
    closed.close()
    del dropped
    assert (family(os.getpid()), list(tmp_path.iterdir())) == (before, [])


def test_the_problem_must_be_an_imported_one(crossing):
    with pytest.raises(InputError, match="no `sumo` mapping"):
        SumoEnv(load(CORRIDOR), crossing.network, routes=crossing.routes)
