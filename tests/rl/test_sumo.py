import copy
import os
import signal
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

from symtraffic import InputError, LimitReached, load, synthesize
from symtraffic.processes.family import family
from symtraffic.processes.limits import supervised
from symtraffic.rl import SumoEnv, parallel_env
from symtraffic.rl.rendering import GREEN, QUEUED, RED
from symtraffic.sumo.importing.importer import import_scenario
from symtraffic.sumo.running.street import Street
from symtraffic.sumo.signals.audit import violations
from tests.paths import CORRIDOR
from tests.processes.watching import eventually, has_ended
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
    monkeypatch.setattr("symtraffic.rl.sumo_host._may_fork", lambda: True)
    given = {"problem": result.problem, "scenario": crossing.network, "routes": crossing.routes, "end": 400}
    return lambda shield=None, build=SumoEnv, **options: build(shield=shield, **given | options)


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
        monkeypatch.setattr("symtraffic.rl.sumo_host._may_fork", lambda: False)
        env.close()  # so that the next episode needs a new host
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


@pytest.mark.filterwarnings("error")
def test_it_is_registered_and_passes_pettingzoos_checks(make, result):
    def agents():
        return parallel_env(make(result, partial(gymnasium.make, "symtraffic/Sumo-v0"), end=100).unwrapped)

    parallel_api_test(tested := agents())
    tested.close()
    parallel_seed_test(agents)


def test_the_observation_shows_the_light_and_not_the_wish(make, result):
    states = result.problem.sumo["signals"]["A0"]["states"]
    names, lagging, age, shown = list(states), 0, 0, None
    with make(discrete=True) as env:
        links = len(env.reset(seed=0)[1]["queues"])
        for step in range(60):
            observation, *_, info = env.step(step % 2)
            age, shown = age + 1 if info["phases"]["A0"] == shown else 1, info["phases"]["A0"]
            assert observation[links:] == pytest.approx([*(int(name == shown) for name in names), age / (age + 8)])
            assert "G" not in info["lights"]["A0"] or info["lights"]["A0"] == states[shown]
            assert info["asked"] == {"A0": names[step % 2]}
            lagging += shown != names[step % 2]
    assert lagging > 10


def test_a_light_follows_at_once_whatever_the_masks_allow(make, result):
    names, closed, changes = list(result.problem.network.intersections["A0"].phases), 0, 0
    with make(observation="detailed") as env:
        env.reset(seed=0)
        action = 0
        for _ in range(60):
            masks = env.action_masks()
            action, changes = (1 - action, changes + 1) if masks[1 - action] else (action, changes)
            observation, *_, info = env.step([action])
            assert masks[action] and info["phases"]["A0"] == names[action]
            assert observation[-1] == bool(info["busy"]) == (not env.action_masks().all())
            closed += not masks.all()
    assert closed > 10 and changes > 10


def test_views_count_the_standing_and_the_approaching(make):
    views = []
    with make(reward=lambda view: views.append(view) or 0, end=100) as env:
        infos = episode(env, lambda: [0])[1:]
    assert [sum(view.waiting.values()) for view in views] == [info["waiting"] for info in infos]
    assert sum(views[-1].waiting.values()) > 0 < sum(views[0].approaching.values())


def test_the_picture_shows_the_lights_and_a_growing_queue_to_the_last_step(make):
    def pixels(colour):
        return (env.render() == colour).all(axis=2).sum()

    with make(render_mode="rgb_array", end=100) as env:
        env.reset(seed=0)
        assert env.render().dtype == np.uint8 and not pixels(QUEUED)
        episode(env, lambda: [0])
        assert pixels(QUEUED) > 50 and pixels(GREEN) and pixels(RED)


def test_an_episode_outlives_the_thread_that_began_it(make):
    with make() as env:
        expected = env.reset(seed=0), env.step([1])
    with ThreadPoolExecutor(1) as pool:
        env, thread = pool.submit(lambda: (make(), threading.get_native_id())).result()
        first = pool.submit(env.reset, seed=0).result()
    assert eventually(lambda: not os.path.exists(f"/proc/self/task/{thread}"))
    with env:
        np.testing.assert_equal((first, env.step([1])), expected)


def test_no_process_outlives_a_killed_program(make, tmp_path, monkeypatch):
    def program(send):
        env = make()
        env.reset()
        assert eventually(lambda: len(family(os.getpid())) == 4)  # with the host, the episode and the next one
        send(family(os.getpid()))
        if not (holder := os.fork()):  # it keeps the connection open
            signal.pause()
        send([holder])
        os.kill(os.getpid(), signal.SIGKILL)

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    pids = []
    with pytest.raises(LimitReached):
        supervised(program, time_limit=None, memory_limit=None, receive=pids.extend)
    holder = pids.pop()
    try:
        assert len(pids) == 4 and eventually(lambda: all(map(has_ended, pids)), patience=10)
    finally:
        os.kill(holder, signal.SIGKILL)


def test_it_holds_none_of_the_programs_pipes_open(make):
    reader, writer = os.pipe2(os.O_NONBLOCK)
    with make() as env:
        env.reset()
        os.close(writer)
        assert os.read(reader, 1) == b""
    os.close(reader)


def test_copies_and_forks_have_their_own_sumo(make):
    with make(end=60) as env:
        expected = episode(env, lambda: [0])
        env.reset(seed=0)
        with copy.deepcopy(env) as twin:
            with pytest.raises(gymnasium.error.ResetNeeded):
                twin.step([0])
            assert episode(twin, lambda: [0]) == expected
        assert (
            supervised(lambda _: (episode(env, lambda: [0]), env.close()), time_limit=60, memory_limit=None)[0]
            == expected
        )
        assert env.step([0])[4] == expected[1]


def test_a_reset_recovers_from_an_interrupted_step(make, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with make(end=60) as env:
        expected = episode(env, lambda: [0])
        env.reset()
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr("symtraffic.processes.child.Child.has_news", interrupt)
            env.step([0])
        with pytest.raises(gymnasium.error.ResetNeeded):
            env.step([0])
        assert episode(env, lambda: [0]) == expected


@pytest.mark.parametrize("steps_first", [True, False])
def test_a_reset_recovers_from_an_episode_that_was_killed_between_steps(make, steps_first):
    others = set(family(os.getpid()))
    with make(end=60) as env:
        expected = episode(env, lambda: [0])
        env.reset()
        _host, *episodes = (pid for pid in family(os.getpid()) if pid not in others)
        for pid in episodes:
            with suppress(ProcessLookupError):  # the one before, which the host is clearing away
                os.kill(pid, signal.SIGKILL)
        assert eventually(lambda: all(map(has_ended, episodes)))
        if steps_first:
            with pytest.raises(LimitReached, match="killed"):
                env.step([0])
        assert episode(env, lambda: [0]) == expected


def test_each_episode_reads_the_routes_anew(make, tmp_path):
    routes = tmp_path / "changing.rou.xml"
    routes.write_text(f"<routes>{straight_flows(30)}</routes>")
    with make(routes=routes, end=60) as env:
        few = episode(env, lambda: [0])[-1]["totals"]["vehicles"]
        routes.write_text("<routes>")
        with pytest.raises(InputError, match="not a SUMO XML file"):
            env.reset()
        routes.write_text(f"<routes>{straight_flows(10)}</routes>")
        assert episode(env, lambda: [0])[-1]["totals"]["vehicles"] == 3 * few
