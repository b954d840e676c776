import base64
import copy
import gzip
import json
import random
import zlib
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from symtraffic import Controller, InputError, OutsideGuarantee
from symtraffic.controller.diagram import FALSE, TRUE, Diagram
from symtraffic.controller.file import storage
from symtraffic.controller.file.decoding import decode_controller
from symtraffic.controller.file.encoding import encode_controller
from symtraffic.controller.machine import Register, Rule
from symtraffic.model.plan import FINEST_RATIO_UNIT, LARGEST_AMOUNT, LONGEST_HORIZON, Leeway, Plan
from tests.controller.examples import (
    AWKWARD_NAMES,
    BURSTY,
    composed,
    contracted,
    edgy_queues,
    planned,
    random_controller,
    solved,
)
from tests.controller.leeway_examples import in_finer_units, looking_ahead, with_plans

SAMPLE = random_controller(1)
SAMPLE_TEXT = json.dumps(encode_controller(SAMPLE))
LEEWAY_SAMPLES = ("intake", "tidal", "filling", "districts")


@pytest.fixture
def path(tmp_path):
    return tmp_path / storage.FILE_NAME


def exercise(controller, steps=8):
    rng, memory = random.Random(0), controller.start()
    inputs = dict.fromkeys(controller.inputs.names, False)
    for step in range(steps):
        queues = edgy_queues(rng, controller.network)
        if controller.look_ahead and step < 2:  # such long queues would be outside at once, and freeze it
            queues = {link: queue / 40 for link, queue in queues.items()}
        controller.covers(queues)
        with suppress(OutsideGuarantee):
            assert controller.allowed(memory, queues, inputs).count() > 0
        phases, memory = controller.step(memory, queues, recover=True, inputs=inputs)
        assert all(phases[name] in signal.phases for name, signal in controller.network.intersections.items())


def test_a_controller_loads_back_equal(path):
    for controller in (
        *(result.controller for result in (solved(), solved(BURSTY))),
        contracted(),
        planned(),
        random_controller(2, AWKWARD_NAMES),
    ):
        controller.save(path)
        assert Controller.load(path) == controller


def test_equal_controllers_give_equal_bytes_and_share_machines(path):
    SAMPLE.save(path)
    first = path.read_bytes()
    replace(SAMPLE, parts=tuple(map(copy.deepcopy, SAMPLE.parts))).save(path)
    assert path.read_bytes() == first
    parts = Controller.load(path).parts
    assert parts[0].machine is parts[2].machine


def unpacked(data):
    with suppress(OSError, EOFError, zlib.error):
        return gzip.decompress(data)


def test_truncation_and_flipped_bits_are_refused(path):
    SAMPLE.save(path)
    whole = path.read_bytes()
    damaged = [whole[:length] for length in [*range(0, len(whole), 97), len(whole) - 1]] + [whole + b"x", whole * 2]
    flipped = (whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :] for at in range(10, len(whole), 97))
    damaged += [data for data in flipped if unpacked(data) != unpacked(whole)]  # a flip can spell the same text anew
    for data in damaged:
        path.write_bytes(data)
        with pytest.raises(InputError, match="cannot load"):
            Controller.load(path)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b'"capacity":"40"', b'"capacity":"41"', "checksum"),
        (b'"version":3', b'"version":4', "version 4.*upgrade"),
        (b'"version":3', b'"version":true', "damaged"),
        (b"symtraffic-controller", b"other", "not a controller file"),
        (b'"sumo":{', b'"sumo":{"x":NaN,', "not a controller file"),
        (b'"sumo":{', b'"sumo":' + b"[" * 100_000, "not a controller file"),
    ],
    ids=range(6),
)
def test_an_edited_file_is_refused(path, old, new, words):
    SAMPLE.save(path)
    path.write_bytes(gzip.compress(gzip.decompress(path.read_bytes()).replace(old, new)))
    with pytest.raises(InputError, match=words):
        Controller.load(path)


def test_other_paths_are_refused(path):
    for wrong, words in [(path, "cannot read"), (path.parent, "a folder"), (__file__, "not a controller file")]:
        with pytest.raises(InputError, match=words):
            Controller.load(wrong)


def test_bombs_are_refused(path, monkeypatch):
    monkeypatch.setattr(storage, "MAX_BYTES", 2**20)
    monkeypatch.setattr(storage, "MAX_VALUES", 100)
    bomb = gzip.compress(b" " * 2**22)
    understated = bomb[:-4] + (10).to_bytes(4, "little")
    for data, words in [(bomb, "limit of 1 MB"), (understated, "damaged"), (gzip.compress(b"[]," * 999), "100 values")]:
        path.write_bytes(data)
        with pytest.raises(InputError, match=words):
            Controller.load(path)
    with pytest.raises(InputError, match="too large"):
        SAMPLE.save(path)


def with_machine(**changes):
    part = SAMPLE.parts[1]
    return replace(
        SAMPLE, parts=(SAMPLE.parts[0], replace(part, machine=replace(part.machine, **changes)), SAMPLE.parts[2])
    )


def faulty_controllers():
    machine = SAMPLE.parts[1].machine
    table, end = machine.diagram.table, len(machine.diagram.table)
    signal, register = machine.signals[0], machine.registers[1]

    def with_node(child):
        return Diagram([*table, signal, *[child] * machine.sizes[signal]])

    def with_rule(rule, **changes):
        return with_machine(strategy=((rule,),), **changes)

    yield "diagrams", with_machine(diagram=with_node(end))  # a loop
    yield "diagrams", with_machine(diagram=with_node(1))  # the middle of a node
    yield "diagrams", with_machine(diagram=with_node(end + 99))
    yield "diagrams", with_machine(diagram=Diagram([*table, signal]))
    yield "diagrams", with_machine(diagram=Diagram([*table, len(machine.sizes), TRUE, FALSE]))
    yield "guards", with_rule(Rule(end, TRUE, (), 0), diagram=with_node(TRUE))
    yield "rules", with_rule(Rule(TRUE, end, (), 0), diagram=with_node(~2))
    yield "modes", with_rule(Rule(TRUE, TRUE, (), 1))
    yield "modes", with_rule(Rule(TRUE, TRUE, ((TRUE, 1),), 0))
    yield "modes", with_machine(strategy=())
    yield "registers", with_machine(registers=(replace(register, update=end),), diagram=with_node(~2))
    yield "registers", with_machine(registers=(replace(register, initial=2),))
    yield "variables", with_machine(registers=(*machine.registers, Register(signal, 0, FALSE, False)))
    yield "sensors", with_machine(registers=machine.registers[1:])
    yield "sensors", with_machine(sensors=tuple(replace(each, cuts=each.cuts[::-1]) for each in machine.sensors))
    yield "wiring", with_machine(signals=machine.signals[::-1])
    yield "wiring", replace(SAMPLE, parts=SAMPLE.parts[1:])
    yield "wiring", replace(SAMPLE, parts=SAMPLE.parts * 2)


@pytest.mark.parametrize(("what", "controller"), list(faulty_controllers()))
def test_a_wrong_structure_is_refused_despite_its_checksum(path, what, controller):
    controller.save(path)
    with pytest.raises(InputError, match=f"invalid {what}"):
        Controller.load(path)


def places(data):
    for key in data if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from places(data[key])


@settings(max_examples=400)
@given(
    st.integers(0, 2**32),
    st.integers(-3, 12)
    | st.sampled_from(
        [None, True, 0.5, 2**31, -(2**40), [], {}, [[]], "", "0", "1/0", "-1", "1e9", "9" * 400, "v1", "m2"]
    ),
)
def test_any_change_of_the_data_is_refused_or_runs(seed, value):
    rng = random.Random(seed)
    data = json.loads(SAMPLE_TEXT if seed % 3 else json.dumps(encode_controller(planned())))
    action = rng.random()
    if action < 0.3:
        machine = rng.choice([machine for machine in data["machines"] if machine["table"]])
        table = bytearray(base64.b64decode(machine["table"]))
        table[rng.randrange(len(table) // rng.choice([1, 4, 4]))] = rng.choice([0, 1, 254, 255, rng.randrange(256)])
        machine["table"] = base64.b64encode(table).decode()
    else:
        holder, key = rng.choice(list(places(data)))
        if action < 0.45:
            del holder[key]
        else:
            holder[key] = value
    try:
        controller = Controller(**vars(decode_controller(data, storage.VERSION)))
    except InputError:
        return
    exercise(controller)


@cache
def leeway_text(name, factor):
    return json.dumps(encode_controller(in_finer_units(looking_ahead(name), factor)))


@settings(max_examples=250)
@given(
    st.integers(0, 2**32),
    st.integers(-2, 5)
    | st.sampled_from([LONGEST_HORIZON + 1, FINEST_RATIO_UNIT, 2**31 - 2, LARGEST_AMOUNT - 1, LARGEST_AMOUNT, 2**63])
    | st.sampled_from([None, 0.5, [], {}, [[]], "", "0", "1", "1/" + "9" * 30, "9" * 30, "b", "v"]),
)
def test_any_change_of_a_plan_with_leeway_is_refused_or_runs(seed, value):
    rng = random.Random(seed)
    name = rng.choice(LEEWAY_SAMPLES)
    data = json.loads(leeway_text(name, rng.choice([1, 2**17]) if name in ("intake", "filling") else 1))
    plan = rng.choice(data["contracts"]["plans"])
    holder, key = rng.choice(list(places(rng.choice([plan, plan["leeway"], plan["leeway"], data["network"]]))))
    if rng.random() < 0.15:
        del holder[key]
    elif isinstance(holder[key], str) and len(holder[key]) > 15 and rng.random() < 0.8:
        table = bytearray(base64.b64decode(holder[key]))
        table[rng.randrange(len(table))] = rng.choice([0, 1, 63, 127, 255])
        holder[key] = base64.b64encode(table).decode()
    else:
        holder[key] = value
    try:
        controller = Controller(**vars(decode_controller(data, storage.VERSION)))
    except InputError:
        return
    exercise(controller, steps=3)


def test_a_leeway_survives_the_file(path):
    """The solver's rows are lists and a file's are arrays, so the two are compared by their data."""
    for controller in (composed().controller, *map(looking_ahead, LEEWAY_SAMPLES)):
        controller.save(path)
        assert encode_controller(Controller.load(path)) == encode_controller(controller)


def test_rows_above_31_bits_load_back_equal(path):
    controller = in_finer_units(looking_ahead("intake"), 2**17)
    (plan,) = controller.contracts.plans
    assert min(max(plan.envelope["a"]), max(plan.leeway.intakes["b"].row)) > 2**31
    controller.save(path)
    assert Controller.load(path).contracts == controller.contracts


def with_leeway(controller, **changes):
    return with_plans(controller, lambda plan: replace(plan, leeway=replace(plan.leeway, **changes)))


def with_link(controller, name, **changes):
    links = {**controller.network.links, name: replace(controller.network.links[name], **changes)}
    return replace(controller, network=replace(controller.network, links=links))


def with_supply(controller, name, turn):
    signal = controller.network.intersections[name]
    signals = {**controller.network.intersections, name: replace(signal, supply={**signal.supply, turn: Fraction(1)})}
    return replace(controller, network=replace(controller.network, intersections=signals))


def with_workload(controller, name, **changes):
    workloads = controller.contracts.plans[0].leeway.workloads
    return with_leeway(controller, workloads={**workloads, name: workloads[name]._replace(**changes)})


def with_row(controller, change):
    return with_plans(
        controller, lambda plan: replace(plan, envelope={**plan.envelope, "a": change(plan.envelope["a"])})
    )


def with_empty_plan(controller):
    empty = Plan({}, 1, 1, 1, {}, leeway=Leeway(1, 1, {}, {}))
    return replace(controller, contracts=replace(controller.contracts, plans=(empty,)))


ALWAYS = ((0, 0),)
FAULTY_LEEWAYS = {
    "no horizon": ("intake", lambda each: with_leeway(each, horizon=0)),
    "a long horizon": ("intake", lambda each: with_leeway(each, horizon=LONGEST_HORIZON + 1)),
    "fine ratios": ("intake", lambda each: with_leeway(each, ratio_unit=FINEST_RATIO_UNIT + 1)),
    "no limits": ("intake", lambda each: with_leeway(each, limits={})),
    "a rule's target": ("intake", lambda each: with_leeway(each, rules={"u": (((0, 1),),)})),
    "a rule's phases": ("intake", lambda each: with_leeway(each, rules={"u": (((0, 0, 0),),)})),
    "a rule for a machine": ("intake", lambda each: with_leeway(each, rules={"v": (ALWAYS,)})),
    "a short row": ("intake", lambda each: with_row(each, lambda row: row[1:])),
    "a vast row": ("intake", lambda each: with_row(each, lambda row: [LARGEST_AMOUNT, *row[1:]])),
    "a vast flow": ("intake", lambda each: with_link(each, "a", saturation_flow=Fraction(LARGEST_AMOUNT))),
    "a share of no turn": ("intake", lambda each: with_supply(each, "u", ("main", "a", "f"))),
    "a share of another signal": ("intake", lambda each: with_supply(each, "w", ("main", "a", "b"))),
    "a plan for no signal": ("intake", lambda _: with_empty_plan(SAMPLE)),
    "a vast workload": ("tidal", lambda each: with_workload(each, "e00", bound=LARGEST_AMOUNT - 1)),
    "a workload that is all upstream": ("tidal", lambda each: with_workload(each, "e01", bound=1)),
}


@pytest.mark.parametrize("fault", FAULTY_LEEWAYS)
def test_a_wrong_leeway_is_refused_despite_its_checksum(path, fault):
    name, damaged = FAULTY_LEEWAYS[fault]
    damaged(looking_ahead(name)).save(path)
    with pytest.raises(InputError, match=r"invalid (leeway|plans)"):
        Controller.load(path)


def test_a_signal_with_no_name_cannot_look_ahead():
    data = json.loads(leeway_text("intake", 1).replace('"v"', '""'))
    with pytest.raises(InputError, match="invalid leeway"):
        decode_controller(data, storage.VERSION)


def test_a_small_file_cannot_repeat_a_long_rule_without_end():
    data = json.loads(
        json.dumps(encode_controller(with_leeway(looking_ahead("intake"), rules={"u": (ALWAYS * 10_000,)})))
    )
    decode_controller(data, storage.VERSION)
    data["contracts"]["plans"][0]["leeway"]["free"]["u"] *= 100_000
    with pytest.raises(InputError, match="invalid leeway"):
        decode_controller(data, storage.VERSION)


@pytest.mark.parametrize(
    ("filler", "words"), [(b" " * 2**26, "limit of 3[23] MB"), (b"[]," * 2**21, "values")], ids=["text", "values"]
)
def test_a_small_file_cannot_demand_much_memory(path, filler, words):
    path.write_bytes(gzip.compress(b"[" + filler + b"0]", compresslevel=6))
    with pytest.raises(InputError, match=words):
        Controller.load(path)


def test_a_controller_that_packs_too_well_still_loads(path, monkeypatch):
    monkeypatch.setattr(storage, "_FREE_BYTES", 0)
    repetitive = replace(SAMPLE, sumo={"note": "a" * 10**6})
    repetitive.save(path)
    assert Controller.load(path).sumo == repetitive.sumo


def test_an_unzipped_file_loads_with_the_same_checks(path):
    SAMPLE.save(path)
    text = gzip.decompress(path.read_bytes())
    for spelling in (text, b"\xef\xbb\xbf" + text, json.dumps(json.loads(text), indent=2).encode()):
        path.write_bytes(spelling)
        assert Controller.load(path) == SAMPLE
    edited = text.replace(b'"capacity":"40"', b'"capacity":"41"')
    for data, words in [(edited, "checksum"), (text[:-9], "truncated"), (b'{"network": {}}', "not a controller file")]:
        path.write_bytes(data)
        with pytest.raises(InputError, match=words):
            Controller.load(path)
