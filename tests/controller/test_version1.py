"""Files of format version 1 must load, and behave as they did, for ever. Never regenerate the samples."""

import json
from pathlib import Path

import pytest

from symtraffic import Controller

SAMPLES = Path(__file__).with_name("version1")


@pytest.mark.parametrize("name", ["bursty", "composed"])
def test_a_version_1_file_behaves_as_recorded(name):
    controller = Controller.load(SAMPLES / f"{name}.json.gz")
    memory = controller.start()
    steps = (SAMPLES / f"{name}.jsonl").read_text().splitlines()
    assert len(steps) == 40
    for queues, covered, allowed, phases in map(json.loads, steps):
        queues = dict(zip(controller.network.links, queues))
        assert controller.covers(queues) == covered
        if allowed:
            assert controller.allowed(memory, queues).count() == allowed
        shown, memory = controller.step(memory, queues, recover=True)
        assert (list(shown.values()), memory.recovering) == (phases, not allowed)
