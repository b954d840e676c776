import itertools
import pickle
import random
import subprocess
import sys
from fractions import Fraction

import pytest

from symtraffic import InputError, OutsideGuarantee
from symtraffic.controller.pressure import PressureGauge
from symtraffic.controller.starts import covered_cells, nearest_covered, part_axes
from symtraffic.model import dynamics
from symtraffic.model.numbers import Interval
from tests.controller.examples import BURSTY, CROSSING, edgy_queues, random_controller, solved


def random_phases(rng, network):
    return {name: rng.choice(list(signal.phases)) for name, signal in network.intersections.items()}


def test_pressure_is_flow_times_excess_queue():
    network = solved().problem.network
    main, cross = PressureGauge(network).pressures([int(link) for link in network.links])[0]
    assert (main, cross) == (20 * (1 - 0.5 * 2), 10 * (5 - 0.5 * 2) + 10 * (6 - 0.5 * 2))


def test_all_red_never_beats_a_phase_with_waiting_vehicles():
    controller = random_controller(0)
    queues = [1.0 if link.startswith("s") else 40.0 for link in controller.network.links]
    _, side, all_red = controller.gauge.pressures(queues)[1]
    assert side < all_red
    _, side, all_red = controller.gauge.merits_at(1, queues, 0)
    assert side > all_red


def test_a_link_counts_for_less_where_its_contract_promises_less():
    controller = random_controller(0)
    queues = [10.0 * link.startswith("s") for link in controller.network.links]
    off, on = (controller.gauge.merits_at(-1, queues, tick)[1] for tick in range(2))
    assert off == pytest.approx(on * (4 / 5) ** 4)
    assert on > 100


def test_step_is_pure_and_its_memory_is_a_value():
    controller = solved().controller
    queues = dict.fromkeys(controller.network.links, 12.5)
    first, second = (controller.step(controller.start(), queues) for _ in range(2))
    assert first == second == pickle.loads(pickle.dumps(controller)).step(controller.start(), queues)
    assert len({controller.start(), controller.start(), first[1], second[1]}) == 2
    assert not first[1].recovering


@pytest.mark.parametrize("seed", range(4))
def test_step_and_shield_pick_the_best_allowed_move(seed):
    rng = random.Random(seed)
    controller = random_controller(seed) if seed else solved().controller
    network, memory, checked = controller.network, controller.start(), 0
    for _ in range(40):
        queues = {link: rng.uniform(0, 27) for link in network.links}
        proposal = random_phases(rng, network)
        shielded, after = controller.shield(memory, queues, proposal, recover=True)
        if not after.recovering:
            allowed = controller.allowed(memory, queues)
            moves, checked = list(allowed), checked + 1
            assert len({tuple(move.values()) for move in moves}) == len(moves) == allowed.count()
            assert (proposal in allowed) == (proposal in moves) == (shielded == proposal)
            assert {name: set(phases) for name, phases in allowed.phases().items()} == {
                name: {move[name] for move in moves} for name in network.intersections
            }
            merits = (
                controller.gauge.merits_at(at, [*queues.values()], memory.tick)
                for at in range(len(network.intersections))
            )
            rows = zip(network.intersections.items(), merits)
            merits = {name: dict(zip(signal.phases, row)) for (name, signal), row in rows}
            for wish, chosen in [({}, controller.step(memory, queues)[0]), (proposal, shielded)]:
                ranks = [
                    (sum(move[name] == wish[name] for name in wish), sum(merits[name][move[name]] for name in move))
                    for move in moves
                ]
                assert ranks[moves.index(chosen)] == pytest.approx(max(ranks))
        memory = after
    assert checked >= 5


def test_a_shielded_hostile_policy_keeps_the_spec():
    controller = solved(CROSSING).controller
    queues, memory, shown = {"a": Fraction(10), "b": Fraction(10)}, controller.start(), []
    for _ in range(100):
        phases, memory = controller.shield(memory, queues, {"v": "stop"})
        queues = dynamics.step(controller.network, queues, phases, {"a": 5, "b": 5})
        shown.append(phases["v"])
        assert max(queues.values()) <= 30
    assert set(shown[-30:]) == {"stop", "first", "second"}


def test_a_float_run_on_the_thresholds_stays_inside_the_guarantee():
    controller, rng = solved().controller, random.Random(0)
    queues, memory = dict.fromkeys(controller.network.links, 40.0), controller.start()
    for _ in range(500):
        phases, memory = controller.step(memory, {link: queue + 1e-13 for link, queue in queues.items()})
        arrivals = {link: float(high) for link, (_, high) in rng.choice(controller.demand.boxes).items()}
        queues = dynamics.step(controller.network, queues, phases, arrivals)
    assert max(queues[link] for link in "1234") <= 30 + 1e-9


@pytest.mark.parametrize(("queues", "words"), [({"a": 35, "b": 0}, "link a holds 35"), ({"a": 0, "b": 41}, "capacity")])
def test_outside_the_guarantee(queues, words):
    controller = solved(CROSSING).controller
    assert not controller.covers(queues)
    for call in (controller.step, controller.allowed):
        with pytest.raises(OutsideGuarantee, match=f"at v: .*{words}"):
            call(controller.start(), queues)
    assert controller.step(controller.start(), queues, recover=True)[1].outside == ("v",)


def test_recovery_keeps_the_signal_rules_and_comes_back():
    controller, rng = solved(CROSSING).controller, random.Random(1)
    memory, shown = controller.start(), ""
    for step in range(400):
        queues = {"a": 0, "b": 99} if step >= 300 else {"a": rng.uniform(0, 45), "b": rng.uniform(0, 45)}
        phases, memory = controller.step(memory, queues, recover=True)
        shown += "a" if phases["v"] == "first" else "-"
    assert "-a-" not in shown
    assert "a" in shown[-30:]
    assert memory.recovering
    assert not controller.step(memory, {"a": 1, "b": 1})[1].recovering


def test_a_long_recovery_starves_no_side_street():
    controller = solved().controller
    queues, memory, shown = {**dict.fromkeys(controller.network.links, 0), "1": 55}, controller.start(), []
    for _ in range(200):
        phases, memory = controller.step(memory, queues, recover=True)
        shown.append(phases)
        assert memory.recovering
    assert all(any(phases[name] == "cross" for phases in shown[100:]) for name in controller.network.intersections)


def test_a_queue_beyond_the_burst_is_outside_the_guarantee():
    controller = solved(BURSTY).controller
    _, memory = controller.step(controller.start(), {"a": 0, "b": 0})
    assert not controller.step(memory, {"a": 15, "b": 0})[1].recovering
    with pytest.raises(OutsideGuarantee, match="link a holds 21, more than its rate and burst"):
        controller.step(memory, {"a": 21, "b": 0})
    assert controller.step(memory, {"a": 21, "b": 0}, recover=True)[1].recovering


def test_only_the_parts_that_are_outside_recover():
    controller, rng = random_controller(3), random.Random(0)
    steps = (controller.step(controller.start(), edgy_queues(rng, controller.network), True) for _ in range(100))
    assert {memory.outside for _, memory in steps} >= {(), *(part.intersections for part in controller.parts)}


def test_bad_arguments():
    controller, queues = solved(CROSSING).controller, {"a": 0, "b": 0}
    for memory in (None, solved().controller.start()):
        with pytest.raises(InputError, match="not a memory of this controller"):
            controller.step(memory, queues)
    for proposal, words in [({"w": "first"}, "'w'"), ({"v": "third"}, "no phase 'third'"), (["first"], "maps")]:
        with pytest.raises(InputError, match=words):
            controller.shield(controller.start(), queues, proposal)
    allowed = controller.allowed(controller.start(), queues)
    assert not any(move in allowed for move in ({}, {"v": "third"}, "v"))


def test_covered_starts_agree_with_covers():
    result = solved(CROSSING)
    controller, (part,) = result.controller, result.controller.parts
    axes = part_axes(controller.network, part)
    boxes = itertools.product(*(enumerate(axis.edges[1:]) for axis in axes.values()))
    covered = [box for box in boxes if controller.covers({link: top for link, (_, top) in zip(axes, box)})]
    assert len(covered) == result.winning_boxes
    assert covered_cells(part) == {link: {box[index][0] for box in covered} for index, link in enumerate(axes)}
    wanted = {"a": Fraction(40), "b": Fraction(3)}
    found = nearest_covered(controller, wanted, dict.fromkeys("ab", Interval(0, 40)))
    assert controller.covers(found)
    assert found["a"] > 25
    assert found["b"] == 3
    assert nearest_covered(controller, wanted, {"a": Interval(35, 40), "b": Interval(0, 40)}) is None


def test_a_saved_controller_runs_without_the_solver_libraries(tmp_path):
    solved(CROSSING).controller.save(tmp_path / "c")
    script = (
        "import sys, symtraffic; c = symtraffic.Controller.load(sys.argv[1]); c.step(c.start(), {'a': 1, 'b': 2});"
        "print({'dd', 'spot', 'omegaconf', 'yaml'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path / "c"], text=True) == "set()\n"
