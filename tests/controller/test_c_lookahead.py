"""C against Python under a plan with leeway. The whole backup is compared on every step."""

import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from bench.towns import KINDS
from symtraffic import Controller
from symtraffic.controller.c_export import export_c
from symtraffic.model.plan import LARGEST_AMOUNT
from tests.controller.c_runs import CHECKED, FUSED, OUTSIDE, assert_same_answers, built, needs_compiler, python_run
from tests.controller.examples import planned
from tests.controller.leeway_examples import in_finer_units, looking_ahead, with_plans

pytestmark = needs_compiler

STEPS, CALM_STEPS = 260, 100


def jumps():
    """None at first. Then a queue at times takes any value, or the network is emptied to end a recovery."""
    step = 0

    def jump(rng, network, queues):
        nonlocal step
        step += 1
        if step > CALM_STEPS and (step % 20 == 1 or rng.random() < 0.04):
            link = rng.choice(list(queues))
            share = rng.choice([rng.random() / 3, rng.random(), 1, 1.1, 1e300])
            return queues | {link: share * float(network.links[link].capacity)}
        return dict.fromkeys(queues, -5e-10) if step > CALM_STEPS and step % 20 == 12 else queues

    return jump


def departures(controller, run):
    """How often a signal that may leave its plan did so, within the guarantee."""
    at, count, taken = {name: at for at, name in enumerate(controller.network.intersections)}, 0, 0
    for _, (_, status, *shown) in run:
        for plan in controller.contracts.plans if status == 0 else ():
            for name in plan.leeway.rules:
                phase = list(controller.network.intersections[name].phases)[shown[2 * at[name]]]
                count += phase not in plan.allowed(name, taken)
        taken += status != OUTSIDE
    return count


def compared(folder, controller, flags):
    export_c(controller, folder)
    run = list(python_run(controller, STEPS, jumps(), input_chance=0.02))
    assert_same_answers(folder, run, flags)
    statuses = [answer[1] for _, answer in run]
    assert set(statuses) == {0, 1, OUTSIDE} and 0 in statuses[statuses.index(1) :]
    assert {answer[0] for _, answer in run} == {0, 1}
    return run


@pytest.mark.parametrize(("kind", "flags"), list(zip(KINDS, [FUSED, CHECKED, CHECKED, CHECKED, CHECKED])), ids=KINDS)
def test_a_town(tmp_path, kind, flags):
    controller = looking_ahead(kind)
    assert departures(controller, compared(tmp_path, controller, flags)) >= 20


@pytest.mark.parametrize(
    ("name", "flags", "has_feature"),
    [
        ("districts", CHECKED, lambda layout: len(set(layout.unit)) == 2),
        ("ranges", CHECKED, lambda layout: (layout.least < layout.most).any()),
        ("freeway", FUSED, lambda layout: (layout.least_ready < layout.feed.ratio_unit).all()),
        ("blocking", CHECKED, lambda layout: len(layout.blocking.source) and not layout.may_fill.any()),
        ("filling", CHECKED, lambda layout: len(layout.blocking.source) and len(layout.vacating)),
        ("railway", CHECKED, lambda layout: not layout.is_measured.all() and layout.forced.any()),
        ("times", CHECKED, lambda layout: set(layout.times.delay) == {0, 1, 3} and layout.times.longest_loss == 2),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_feature_of_the_layout(tmp_path, name, flags, has_feature):
    controller = looking_ahead(name)
    assert has_feature(controller.look_ahead.core.layout)
    assert departures(controller, compared(tmp_path, controller, flags)) >= 20


def test_machines_that_read_workloads(tmp_path):
    controller = looking_ahead("tidal")
    assert len(controller.look_ahead.meter.chained) and not controller.look_ahead.core.layout.links
    compared(tmp_path, controller, [*CHECKED, *FUSED])


def test_vehicles_on_their_way_from_a_signal_that_reacts(tmp_path):
    controller = looking_ahead("timed intake")
    assert controller.look_ahead.core.layout.unseen[controller.look_ahead.core.layout.times.delay > 0].any()
    export_c(controller, tmp_path)
    assert_same_answers(tmp_path, list(python_run(controller, STEPS, jumps(), input_chance=0.02)), CHECKED)


def test_amounts_above_32_bits(tmp_path):
    controller = in_finer_units(looking_ahead("intake"), 2**17)
    assert controller.look_ahead.core.layout.envelope.max() > 2**31
    assert departures(controller, compared(tmp_path, controller, CHECKED)) >= 20


def test_a_gain_wraps_as_in_numpy(tmp_path):
    """With amounts near their limit and a long horizon, the weighted waiting passes 64 bits."""

    def unbounded(plan):
        limits = dict.fromkeys(plan.envelope, (LARGEST_AMOUNT - 1,))
        return replace(plan, leeway=replace(plan.leeway, horizon=600, limits=limits))

    def full(rng, network, _):
        return {name: rng.random() * float(link.capacity) for name, link in network.links.items()}

    controller = with_plans(in_finer_units(looking_ahead("filling"), 2**17), unbounded)
    links = {
        name: replace(link, capacity=link.capacity * 250, saturation_flow=link.saturation_flow * 250)
        for name, link in controller.network.links.items()
    }
    replace(controller, network=replace(controller.network, links=links)).save(tmp_path / "vast")
    controller = Controller.load(tmp_path / "vast")
    export_c(controller, tmp_path)
    run = list(python_run(controller, 10, full))
    assert_same_answers(tmp_path, run, CHECKED)
    assert departures(controller, run)


@pytest.mark.parametrize("name", ["surge", "timed intake"])
def test_a_damaged_memory_is_refused_or_harmless(tmp_path, name):
    export_c(looking_ahead(name), tmp_path)
    program = built(tmp_path, Path(__file__).with_name("damage_driver.c"), CHECKED)
    refused, taken = map(int, subprocess.check_output([program], text=True).split())
    assert refused > 100 and taken > 100


def test_a_controller_without_a_look_ahead_needs_none_of_its_files(tmp_path):
    export_c(planned(), tmp_path)
    for path in tmp_path.glob("symtraffic_lookahead*"):
        path.unlink()
    printed = subprocess.check_output([built(tmp_path, tmp_path / "example.c")], input="2 " * 7, text=True)
    phases, _ = planned().step(planned().start(), dict.fromkeys(planned().network.links, 2.0))
    assert printed.split() == [f"{name}={phase}" for name, phase in phases.items()]
