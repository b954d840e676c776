import base64
import copy
import gzip
import json
import random
import zlib
from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from symtraffic import Controller, InputError, OutsideGuarantee
from symtraffic.controller.diagram import FALSE, TRUE, Diagram
from symtraffic.controller.file import storage
from symtraffic.controller.file.decoding import decode_controller
from symtraffic.controller.file.encoding import encode_controller
from symtraffic.controller.machine import Register, Rule
from tests.controller.examples import AWKWARD_NAMES, BURSTY, composed, edgy_queues, planned, random_controller, solved

SAMPLE = random_controller(1)
SAMPLE_TEXT = json.dumps(encode_controller(SAMPLE))


@pytest.fixture
def path(tmp_path):
    return tmp_path / storage.FILE_NAME


def exercise(controller):
    rng, memory = random.Random(0), controller.start()
    for _ in range(8):
        queues = edgy_queues(rng, controller.network)
        controller.covers(queues)
        with suppress(OutsideGuarantee):
            assert controller.allowed(memory, queues).count() > 0
        phases, memory = controller.step(memory, queues, recover=True)
        assert all(phases[name] in signal.phases for name, signal in controller.network.intersections.items())


def test_a_controller_loads_back_equal(path):
    for controller in (
        *(result.controller for result in (solved(), solved(BURSTY), composed())),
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
        (b'"version":2', b'"version":3', "version 3.*upgrade"),
        (b'"version":2', b'"version":true', "damaged"),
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
        controller = Controller(**vars(decode_controller(data, 2)))
    except InputError:
        return
    exercise(controller)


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
