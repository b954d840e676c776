"""Runs of an exported controller, and what Python expects of them."""

import random
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from symtraffic import OutsideGuarantee
from symtraffic.controller.lookahead.backup import Backup
from symtraffic.model.street import Street
from tests.controller.examples import edgy_queues

needs_compiler = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")

STRICT = ["cc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]
FUSED = ["-O2", "-march=native", "-ffp-contract=fast"]
CHECKED = ["-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"]
DRIVER = Path(__file__).with_name("driver.c")
OUTSIDE, BAD_QUEUE, BAD_PROPOSAL = -1, -2, -3


def built(folder, source, flags=()):
    subprocess.run([*STRICT, *flags, f"-I{folder}", source, folder / "symtraffic.c", "-o", folder / "run"], check=True)
    return folder / "run"


def assert_same_answers(folder, run, flags):
    """Returns the names that the driver printed."""
    text = "".join(" ".join(map(str, line)) + "\n" for line, _ in run)
    names, *lines = subprocess.check_output([built(folder, DRIVER, flags)], input=text, text=True).splitlines()
    assert len(lines) == len(run)
    for step, (line, (_, answer)) in enumerate(zip(lines, run)):
        assert list(map(int, line.split())) == answer, f"step {step}"
    return [bytes.fromhex(name).decode() for name in names.split()]


def often_edgy(rng, network, queues):
    queues = edgy_queues(rng, network) if rng.random() < 0.15 else queues
    queues[next(iter(queues))] += 40 * (rng.random() < 0.02)
    return queues


def backup_numbers(controller, memory):
    """C keeps what is due only for as many steps as each link's own travel takes."""
    if not memory.backup:
        return []
    backup = Backup(*(np.frombuffer(each, np.int64) for each in memory.backup))
    times = controller.look_ahead.core.layout.times
    is_kept = np.arange(times.longest_delay) < times.delay[:, None]
    due, seen = (each.reshape(is_kept.T.shape).T[is_kept] for each in (backup.due, backup.seen))
    return np.concatenate(backup._replace(due=due, seen=seen)).tolist()


def python_run(controller, steps, jump=often_edgy, input_chance=0.1):
    """Lines for the driver, each with the output that Python expects: a closed loop, with jumps out of the model."""
    rng, network, memory = random.Random(0), controller.network, controller.start()
    names = {name: list(signal.phases) for name, signal in network.intersections.items()}
    street = Street(network, queues := dict.fromkeys(network.links, 0.0))
    for _ in range(steps):
        recover, eagerness = rng.random() < 0.8, rng.choice([0, 0, 0.5, 1])
        wishes = [rng.randrange(len(known)) if rng.random() < eagerness else -1 for known in names.values()]
        proposal = {name: names[name][wish] for name, wish in zip(names, wishes) if wish >= 0}
        inputs = {name: int(rng.random() < input_chance) for name in controller.inputs.names}
        line = [int(recover), *wishes, *map(float.hex, queues.values()), *inputs.values()]
        answer = [int(controller.covers(queues))]
        try:
            phases, memory = controller.shield(memory, queues, proposal, recover, inputs)
        except OutsideGuarantee:
            yield line, [*answer, OUTSIDE]
        else:
            shown = [number for name in names for number in (names[name].index(phases[name]), name in memory.outside)]
            yield line, [*answer, memory.recovering, *shown, *backup_numbers(controller, memory)]
            box = rng.choice(controller.demand.boxes)
            arrivals = {link: rng.choice([1, rng.random()]) * high for link, (_, high) in box.items()}
            street = replace(street, queues=queues).after(phases, arrivals, haste=street.bunching(phases))
            queues = street.queues
        queues = {link: float(max(queue, -5e-10)) for link, queue in jump(rng, network, queues).items()}
